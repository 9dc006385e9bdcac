// Two soft notes, once, shortly before the advice changes.

const LEAD_S = 3;
const NOTES_HZ = [660, 880];

let audio = null;
let announced = null;

export function chimeBeforeChange(advice) {
  if (!advice || advice.mode === "none") return;
  const change = `${advice.mode} to ${advice.next?.mode}`;
  // A countdown that wavers around the lead time must not ring twice.
  if (change !== announced || advice.next?.in_s > 2 * LEAD_S) announced = null;
  if (!announced && advice.next?.in_s <= LEAD_S && advice.next.mode !== "stopped") {
    announced = change;
    chime();
  }
}

export function chime() {
  audio ??= new AudioContext();
  // Browsers keep a page silent until it is touched. Notes queued now would all sound then.
  if (audio.state === "suspended" && !navigator.userActivation?.hasBeenActive) return;
  audio.resume();
  NOTES_HZ.forEach((frequency, index) => {
    const start = audio.currentTime + 0.16 * index;
    const tone = new OscillatorNode(audio, { frequency });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.25, start, 0.005);
    volume.gain.setTargetAtTime(0, start + 0.04, 0.1);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.8);
  });
}

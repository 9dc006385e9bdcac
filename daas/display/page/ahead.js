// The next red signal; or else the next passing point with the time in hand at it, and the next
// neutral section.
//
// The line appears with the first of these and then keeps its place, so that the strip stays still.

import { byId, write } from "./draw.js";

export function drawAhead(advice, plan, wording) {
  const advising = advice && advice.mode !== "none";
  const signal = advising ? advice.next_signal : null;
  const point = advising && !signal ? advice.next_window : null;
  const neutral = advising ? neutralSection(advice, plan, wording) : "";
  if (signal || point || neutral) byId("ahead").hidden = false;

  write("signal-distance", signal ? wording.say("signal_in", wording.distance(signal.distance_m)) : "");
  write("signal-time", signal ? forecast(signal, wording) : "");
  write("signal-rule", signal && !neutral ? wording.words.lineside_rules : "");

  const [state, phrase] = point ? outlook(point, wording) : ["", ""];
  byId("window").dataset.state = state;
  write("window-name", point ? point.name || wording.words.passing_point : "");
  write("window-distance", point ? wording.distance(point.distance_m) : "");
  write("window-time", phrase);
  write("neutral", neutral);
}

/** In steps of 5 s and never to zero: a countdown would look like leave to go. */
function forecast({ clears_in_s }, wording) {
  if (clears_in_s == null) return wording.words.no_forecast;
  return wording.say("may_clear", wording.duration(5 * Math.max(1, Math.ceil(clears_in_s / 5))).join(" "));
}

/** "missed" or "kept", and the phrase for it. */
function outlook({ error_s, in_hand_s, earliest_in_s }, wording) {
  const say = (key, seconds) => wording.say(key, wording.duration(seconds).join(" "));
  const [punctuality] = wording.punctuality(error_s);
  if (punctuality !== "on_time") return ["missed", say(`will_be_${punctuality}`, Math.round(Math.abs(error_s)))];
  if (in_hand_s != null) return ["kept", wording.say("in_hand", wording.atLeast(in_hand_s).join(" "))];
  return ["kept", earliest_in_s > 0 ? say("not_before", Math.ceil(earliest_in_s)) : wording.words.on_time];
}

function neutralSection({ position_m: here }, plan, wording) {
  if (here == null || !plan) return "";
  const positions = plan.profile.position_m;
  const direction = positions.at(-1) < positions[0] ? -1 : 1;
  const [next] = plan.neutral_sections
    .map(({ start_m, end_m }) => [start_m, end_m].map((at) => (at - here) * direction).sort((a, b) => a - b))
    .filter(([, end]) => end > 0)
    .sort((a, b) => a[0] - b[0]);
  if (!next) return "";
  const [start, end] = next;
  return wording.say(start > 0 ? "neutral_in" : "neutral_for", wording.distance(start > 0 ? start : end));
}

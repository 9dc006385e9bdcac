// The advised action, and the countdown to the next one.

import { byId, clamp, fill, write, writeToFit } from "./draw.js";

const COUNTDOWN_BAR_S = 10; // the bar fills in the last seconds before a change

export function drawAction(advice, fault, wording) {
  const mode = advice?.mode ?? "none";
  byId("action").dataset.mode = mode;
  byId("action-shape").setAttribute("href", `#shape-${mode}`);
  writeToFit("action-word", wording.words.modes[mode]);
  writeToFit("detail", detail(advice, wording));
  byId("last-haul").hidden = mode !== "stopped" || !advice.last_haul;
  fill("effort-bar", advice?.effort ?? 0);
  write("reason", advice ? reason(advice, wording) : wording.words.faults[fault]);
  drawNext(mode === "none" ? null : advice, wording);
}

function reason({ reason, reason_code }, { words }) {
  return Object.hasOwn(words.reasons, reason_code) ? words.reasons[reason_code] : (reason ?? "");
}

function detail(advice, wording) {
  if (!advice || advice.mode === "none" || advice.mode === "coast") return "";
  const parts = advice.mode === "stopped" ? lastHaul(advice, wording) : effort(advice, wording);
  return parts.filter(Boolean).join(" · ");
}

function effort({ mode, notch, effort, force_kn, current_a, engines }, wording) {
  const amount = notch ? wording.say("notch", notch) : wording.percent(clamp(effort, 0, 1));
  return [
    mode === "hold" && force_kn < 0 ? `${wording.words.modes.brake} ${amount}` : amount,
    current_a && wording.say("amperes", Math.round(current_a)),
    engines && wording.say("engines", engines),
  ];
}

function lastHaul({ last_haul: haul }, wording) {
  if (!haul) return [];
  const [unit, used] = haul.litres != null ? ["litres", haul.litres] : ["kwh", haul.net_kwh];
  return [
    haul.arrival_error_s != null && wording.punctuality(haul.arrival_error_s)[1],
    used != null && wording.say(unit, wording.tenths.format(used)),
  ];
}

function drawNext(advice, wording) {
  const departure = advice?.mode === "stopped" ? advice.departure_in_s : null;
  // Departure gets no shape or colour of its own: it must not look like leave to go.
  const next = departure == null ? advice?.next : { in_s: departure };
  const [figure, unit] = next ? wording.duration(Math.max(0, Math.ceil(next.in_s))) : ["", ""];
  const name = departure == null ? wording.words.next[next?.mode] : wording.words.departure;
  byId("next").dataset.mode = next?.mode ?? "";
  byId("next-shape").setAttribute("href", next?.mode ? `#shape-${next.mode}` : "");
  write("next-word", name ?? "");
  write("next-distance", next?.in_m >= 1 ? wording.distance(next.in_m) : "");
  write("countdown", figure);
  write("countdown-unit", unit);
  fill("countdown-bar", next ? 1 - next.in_s / COUNTDOWN_BAR_S : 0);
}

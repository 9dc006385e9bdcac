// The next passing point with the time in hand at it, and the next neutral section.
//
// The line appears with the first of either and then keeps its place, so that the strip stays still.

import { byId, write } from "./draw.js";

export function drawAhead(advice, plan, wording) {
  const advising = advice && advice.mode !== "none";
  const point = advising ? advice.next_window : null;
  const neutral = advising ? neutralSection(advice, plan, wording) : "";
  if (point || neutral) byId("ahead").hidden = false;

  const [state, phrase] = point ? outlook(point, wording) : ["", ""];
  byId("window").dataset.state = state;
  write("window-name", point ? point.name || wording.words.passing_point : "");
  write("window-distance", point ? wording.distance(point.distance_m) : "");
  write("window-time", phrase);
  write("neutral", neutral);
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

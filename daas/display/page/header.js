// The next stop, early or late, and a clock whose seconds show that the screen is alive.

import { byId, write } from "./draw.js";

export function drawHeader(advice, plan, status, wording) {
  const distance = advice?.next_stop?.distance_m ?? distanceToEnd(advice, plan);
  write("stop-label", distance == null ? "" : wording.words.next_stop);
  write("stop-name", advice?.next_stop?.name ?? "");
  write("stop-distance", distance == null ? "" : wording.distance(distance));
  write("link-note", status?.link?.state === "stale" ? wording.words.link_stale : "");

  const error = advice?.arrival_error_s;
  const [state, phrase] = error == null ? ["", ""] : wording.punctuality(error);
  byId("punctuality").dataset.state = state;
  write("punctuality", phrase);
  write("clock", new Date().toTimeString().slice(0, 8));
}

function distanceToEnd(advice, plan) {
  const end = plan?.profile.position_m.at(-1);
  return end == null || advice?.position_m == null ? null : Math.abs(end - advice.position_m);
}

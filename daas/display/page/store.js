// The energy store's gauge. It appears with the first reading and then keeps its place.

import { byId, clamp, fill, write } from "./draw.js";
import { BLANK } from "./wording.js";

const IDLE_KW = 1;
const ARROWS = { charging: "↑", discharging: "↓" };

export function drawStore(ces, wording) {
  if (ces) byId("store").hidden = false;
  const power = ces?.power_kw ?? 0;
  const flow = Math.abs(power) < IDLE_KW ? "" : power > 0 ? "charging" : "discharging";
  const percent = (share) => wording.percent(clamp(share, 0, 1));
  const atStop = ces?.soc_at_stop;

  byId("store").dataset.flow = flow;
  write("store-level", ces ? (ces.source === "estimated" ? "≈" : "") + percent(ces.soc) : BLANK);
  fill("store-fill", ces?.soc ?? 0);
  write("store-flow", flow && wording.words[flow]);
  write("store-power", flow && `${ARROWS[flow]} ${wording.say("kw", Math.round(Math.abs(power)))}`);
  byId("store-mark").hidden = atStop == null;
  fill("store-mark", atStop ?? 0);
  write("store-at-stop", atStop == null ? "" : `${percent(atStop)}\n${wording.words.at_stop}`);
}

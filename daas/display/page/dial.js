// Speed against the target and the limit.

import { byId, clamp, svg, write, writeToFit } from "./draw.js";

const SWEEP = 240; // degrees
const RADIUS = 98;
// Full scale and the step between numerals. The scale only ever grows, so it does not jump about.
const SCALES = [[60, 10], [100, 20], [140, 20], [180, 30], [240, 40], [400, 100]];

let highestKmh = 80;
let drawnScale = null;

export function drawDial(advice, wording) {
  const { mode = "none", speed_kmh: speed, limit_kmh: limit } = advice ?? {};
  const target = mode === "none" ? null : advice.target_speed_kmh;
  Object.assign(byId("dial").dataset, {
    mode,
    limited: limit != null,
    over: limit != null && speed > limit + 0.5,
  });
  writeToFit("speed", wording.speed(speed));
  write("speed-unit", wording.speedUnit);
  write("target", wording.speed(target));
  write("limit", wording.limit(limit));

  highestKmh = Math.max(highestKmh, speed ?? 0, limit ?? 0);
  const scale = SCALES.find(([full]) => full > wording.convert(highestKmh)) ?? SCALES.at(-1);
  if (scale !== drawnScale) drawScale((drawnScale = scale));

  const share = (kmh) => clamp(wording.convert(kmh) / scale[0], 0, 1);
  const marks = [];
  if (speed != null) marks.push(svg("path", { class: "speed", d: arc(0, share(speed), RADIUS) }));
  if (limit != null) marks.push(limitMark(share(limit)));
  if (target != null) marks.push(targetMark(share(target)));
  byId("dial-marks").replaceChildren(...marks);
}

function drawScale([full, step]) {
  const parts = [svg("path", { class: "rail", d: arc(0, 1, RADIUS) })];
  for (let value = 0; value <= full; value += step / 2) {
    const share = value / full;
    const [x, y] = point(share, RADIUS - 27);
    parts.push(svg("path", { class: "tick", d: `M${point(share, RADIUS - 9)}L${point(share, RADIUS - 13)}` }));
    if (value % step === 0) parts.push(svg("text", { x, y }, value));
  }
  byId("dial-scale").replaceChildren(...parts);
}

function limitMark(share) {
  const d = `M${point(share, RADIUS - 5)}L${point(share, RADIUS + 10)}${arc(share, 1, RADIUS + 10)}`;
  return svg("path", { class: "forbidden", d });
}

function targetMark(share) {
  const transform = `rotate(${(share - 0.5) * SWEEP}) translate(0 ${-RADIUS})`;
  return svg("path", { class: "target", d: "M0-3 -11-21H11Z", transform });
}

function point(share, radius) {
  const angle = ((share - 0.5) * SWEEP * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

function arc(from, to, radius) {
  const large = Number((to - from) * SWEEP > 180);
  return `M${point(from, radius)}A${radius} ${radius} 0 ${large} 1 ${point(to, radius)}`;
}

// The strip of the track ahead: limits, gradient, neutral sections, passing points, the next red
// signal, and the planned speed coloured by phase.
//
// The stop stays at the right edge and the train crosses the strip towards it. Only while the stop
// is further off than LONGEST_M does the train stay at the left and the track move instead.

import { byId, clamp, svg } from "./draw.js";

const SHORTEST_M = 200;
const LONGEST_M = 6000;
const SAME_STOP_M = 30;
const MARGIN = 22; // this and other lengths on the strip are in tenths of a rem
const GRADIENT_BAND = 16;

let haul = null;

export function drawTrack(advice, plan, wording) {
  const strip = byId("track");
  const advising = advice && advice.mode !== "none" && advice.position_m != null;
  if (!advising || !plan || plan.profile.position_m.length < 2) return strip.replaceChildren();

  follow(advice, plan);
  const view = viewOf(strip, advice);
  const train = [view.trainX, view.y(advice.speed_kmh ?? 0)];
  strip.setAttribute("viewBox", `0 0 ${view.width} ${view.height}`);
  strip.replaceChildren(
    svg("path", { class: "base", d: `M${MARGIN} ${view.base}H${view.right}` }),
    svg("path", { class: "driven", d: line(driven(view).concat([train])) }),
    ...visible(plan.gradients_permille, view).flatMap((part) => gradient(part, view)),
    ...visible(plan.neutral_sections, view).flatMap((part) => neutralSection(part, view)),
    ...visible(plan.phases, view).flatMap((part) => phase(part, plan.profile, view)),
    ...limitLine(visible(plan.limits_kmh, view), view, wording),
    ...plan.windows.flatMap((point) => passingPoint(point, view)),
    ...redSignal(advice.next_signal, view),
    ...stopMark(view),
    svg("path", { class: "post", d: `M${train}V${view.base}` }),
    svg("circle", { class: "train", cx: train[0], cy: train[1], r: 6.5 }),
  );
}

/** Keep the scales steady for as long as the train is nearing the same stop. */
function follow(advice, { profile, limits_kmh }) {
  const stop = profile.position_m.at(-1);
  const left = Math.abs(stop - advice.position_m);
  const span = clamp(left, SHORTEST_M, LONGEST_M);
  if (!haul || Math.abs(stop - haul.stop) > SAME_STOP_M || span > haul.span + SAME_STOP_M) {
    const direction = stop < profile.position_m[0] ? -1 : 1;
    haul = { direction, span, topKmh: 20, trace: [] };
  }
  haul.stop = stop;
  const speeds = [...profile.speed_kmh, ...limits_kmh.map((limit) => limit.value)];
  haul.topKmh = speeds.reduce((a, b) => Math.max(a, b), Math.max(haul.topKmh, advice.speed_kmh ?? 0));

  const moved = (advice.position_m - haul.trace.at(-1)?.[0]) * haul.direction;
  if (left > haul.span || moved < -SAME_STOP_M) haul.trace = [];
  if (!haul.trace.length || moved > haul.span / 300) {
    haul.trace.push([advice.position_m, advice.speed_kmh ?? 0]);
  }
}

function viewOf(strip, advice) {
  const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / 10;
  const [width, height] = [strip.clientWidth / unit, strip.clientHeight / unit];
  const [right, base] = [width - MARGIN, height - GRADIENT_BAND - 12];
  const toStop = (position) => (haul.stop - position) * haul.direction;
  const leftEdge = Math.max(haul.span, toStop(advice.position_m));
  const x = (position) => MARGIN + ((leftEdge - toStop(position)) / haul.span) * (right - MARGIN);
  const y = (kmh) => base - (Math.abs(kmh) / haul.topKmh) * (base - MARGIN);
  return { width, height, right, base, x, y, trainX: Math.min(x(advice.position_m), right) };
}

/** The parts of the stretches that lie between the train and the right edge. */
function visible(stretches, view) {
  const place = (position) => clamp(view.x(position), view.trainX, view.right);
  return stretches
    .map((stretch) => {
      const ends = [place(stretch.start_m), place(stretch.end_m)];
      return { ...stretch, from: Math.min(...ends), to: Math.max(...ends) };
    })
    .filter(({ from, to }) => to > from)
    .sort((a, b) => a.from - b.from);
}

const line = (points) => `M${points.join("L")}`;
const driven = (view) => haul.trace.map(([position, kmh]) => [view.x(position), view.y(kmh)]);

function phase({ mode, from, to }, profile, view) {
  const all = profile.position_m.map((at, i) => [view.x(at), view.y(profile.speed_kmh[i])]);
  const inside = all.filter(([x]) => from < x && x < to);
  const curve = line([pointAt(all, from), ...inside, pointAt(all, to)]);
  const [middle, top] = pointAt(all, (from + to) / 2);
  const parts = [
    svg("path", { class: "under-phase", d: `${curve}V${view.base}H${from}Z` }),
    svg("path", { class: "phase", d: curve }),
  ];
  if (to - from > 28 && view.base - top > 26) {
    const box = { x: middle - 6.5, y: view.base - 18, width: 13, height: 13 };
    parts.push(svg("use", { href: `#shape-${mode}`, ...box }));
  }
  return [svg("g", { "data-mode": mode }, ...parts)];
}

function pointAt(points, x) {
  const after = points.findIndex((point) => point[0] >= x);
  if (after <= 0) return [x, points.at(after)[1]];
  const [[x0, y0], [x1, y1]] = [points[after - 1], points[after]];
  return [x, y0 + ((y1 - y0) * (x - x0)) / (x1 - x0)];
}

function limitLine(limits, view, wording) {
  if (!limits.length) return [];
  const corners = limits.flatMap(({ from, to, value }) => [[from, view.y(value)], [to, view.y(value)]]);
  const labels = limits
    .filter(({ from, to }) => to - from > 28)
    .map(({ from, value }) =>
      svg("text", { class: "limit-value", x: from + 4, y: view.y(value) - 10 }, wording.limit(value)),
    );
  return [svg("path", { class: "limit", d: line(corners) }), ...labels];
}

function gradient({ from, to, value }, view) {
  const permille = Math.round(Math.abs(value));
  const [y, width] = [view.base + 5, Math.max(to - from - 1.5, 0.5)];
  const opacity = clamp(0.35 + permille / 15, 0, 1);
  const band = svg("rect", { class: "gradient", x: from, y, width, height: GRADIENT_BAND, rx: 3, opacity });
  const arrow = value > 0 ? "↗" : "↘";
  const label = width > 52 ? `${arrow} ${permille} ‰` : arrow;
  if (!permille || width < 16) return [band];
  return [band, svg("text", { class: "gradient-value", x: from + width / 2, y: y + GRADIENT_BAND / 2 }, label)];
}

function neutralSection({ from, to }, view) {
  const width = Math.max(to - from, 3); // the shortest is still seen
  const box = { x: from + width / 2 - 6.5, y: MARGIN - 15, width: 13, height: 13 };
  return [
    svg("rect", { class: "neutral-section", x: from, y: MARGIN, width, height: view.base - MARGIN }),
    svg("use", { class: "neutral-mark", href: "#shape-neutral", ...box }),
  ];
}

function passingPoint({ position_m }, view) {
  const x = view.x(position_m);
  if (x < view.trainX || x > view.right) return [];
  const box = { x: x - 6, y: view.base - 6, width: 12, height: 12 };
  return [
    svg("path", { class: "window-post", d: `M${x} ${MARGIN}V${view.base}` }),
    svg("use", { class: "window-mark", href: "#shape-window", ...box }),
  ];
}

function redSignal(signal, view) {
  const x = signal ? Math.max(view.x(signal.position_m), view.trainX) : Infinity;
  if (x > view.right + MARGIN / 2) return [];
  return [
    svg("path", { class: "signal-post", d: `M${x} ${MARGIN - 8}V${view.base}` }),
    svg("circle", { class: "signal-lamp", cx: x, cy: MARGIN - 10, r: 7.5 }),
  ];
}

function stopMark(view) {
  if (view.x(haul.stop) > view.right + 0.5) return [];
  const box = { x: view.right - 7, y: view.base - 7, width: 14, height: 14 };
  return [svg("use", { href: "#shape-stopped", "data-mode": "stopped", ...box })];
}

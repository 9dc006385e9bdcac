// Draws the page whenever there is news, and also when there is none, so that expired advice goes.

import { drawAction } from "./action.js";
import { drawAhead } from "./ahead.js";
import { chimeBeforeChange } from "./chime.js";
import { drawDial } from "./dial.js";
import { drawHeader } from "./header.js";
import { Link } from "./link.js";
import { Menu } from "./menu.js";
import { Preferences } from "./preferences.js";
import { drawStore } from "./store.js";
import { drawTrack } from "./track.js";

const REDRAW_MS = 150;

const preferences = new Preferences(await fetchPreferences());
const menu = new Menu(preferences, draw);
const link = new Link(draw);
let timer;

function draw() {
  clearTimeout(timer);
  timer = setTimeout(draw, REDRAW_MS);
  const { wording, chosen } = preferences;
  const [advice, plan] = [link.fresh("advice"), link.fresh("plan")];
  drawAction(advice, link.fault, wording);
  drawHeader(advice, plan, link.fresh("status"), wording);
  drawDial(advice, wording);
  drawStore(link.fresh("ces"), wording);
  drawAhead(advice, plan, wording);
  drawTrack(advice, plan, wording);
  menu.draw(advice, link.fresh("status"), advice !== null && link.standing);
  if (chosen.chime === "on") chimeBeforeChange(advice);
}

async function fetchPreferences() {
  for (;;) {
    try {
      return await (await fetch("preferences", { signal: AbortSignal.timeout(3000) })).json();
    } catch {
      await new Promise((resume) => setTimeout(resume, 500));
    }
  }
}

addEventListener("resize", draw);
draw();

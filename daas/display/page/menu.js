// The menu: the driver's preferences, and the choice of trip at a standstill.

import { chime } from "./chime.js";
import { byId, clamp, html, write } from "./draw.js";
import { now } from "./link.js";

const TRIPS_PER_PAGE = 3;
const CLOSES_AFTER_S = 20; // it covers the speed and the limit

export class Menu {
  #preferences;
  #redraw;
  #closesAt = 0;
  #page = null; // null is the page of the trip being driven
  #outcome = null;
  #drawn = "";

  constructor(preferences, redraw) {
    this.#preferences = preferences;
    this.#redraw = redraw;
    byId("open-menu").onclick = () => {
      this.#closesAt = byId("menu").hidden ? now() + CLOSES_AFTER_S : 0;
      this.#page = this.#outcome = null;
      redraw();
    };
    byId("earlier-trips").onclick = () => this.#page--;
    byId("later-trips").onclick = () => this.#page++;
    byId("menu").onclick = () => {
      this.#closesAt = now() + CLOSES_AFTER_S;
      redraw();
    };
  }

  draw(advice, status, standing) {
    const { words } = this.#preferences.wording;
    const open = now() < this.#closesAt;
    byId("menu").hidden = !open;
    Object.assign(byId("open-menu"), { ariaExpanded: open, ariaLabel: words.menu });
    if (!open) return;

    const trips = status?.trips ?? [];
    const lastPage = Math.max(0, Math.ceil(trips.length / TRIPS_PER_PAGE) - 1);
    this.#page ??= Math.floor(trips.findIndex(({ id }) => id === advice?.trip) / TRIPS_PER_PAGE);
    this.#page = clamp(this.#page, 0, lastPage);
    byId("earlier-trips").disabled = this.#page === 0;
    byId("later-trips").disabled = this.#page === lastPage;
    const note = !trips.length ? "no_trips" : standing ? this.#outcome : "moving";
    write("trip-note", words.trip_notes[note] ?? "");

    // Buttons are made anew only on a change: one replaced under a finger would miss the press.
    const shown = trips.slice(this.#page * TRIPS_PER_PAGE, (this.#page + 1) * TRIPS_PER_PAGE);
    const state = JSON.stringify([this.#preferences.chosen, shown, advice?.trip, standing]);
    if (state === this.#drawn) return;
    this.#drawn = state;
    const names = Object.keys(this.#preferences.options);
    byId("preferences").replaceChildren(...names.map((name) => this.#preferenceButton(name)));
    byId("trips").replaceChildren(
      ...shown.map((trip) => this.#tripButton(trip, trip.id === advice?.trip, standing)),
    );
  }

  #preferenceButton(name) {
    const { chosen, wording: { words } } = this.#preferences;
    const onclick = () => {
      this.#preferences.turn(name);
      if (name === "chime" && chosen.chime === "on") chime();
    };
    const value = name === "language" ? words.language_name : words[chosen[name]];
    return html("button", { name, onclick }, html("span", { className: "label" }, words[name]), value);
  }

  #tripButton({ id, origin, destination, departure }, current, standing) {
    return html(
      "button",
      { disabled: !standing, ariaPressed: current, onclick: () => this.#select(id) },
      html("span", {}, [departure, id].filter(Boolean).join(" · ")),
      html("span", { className: "label" }, `${origin} – ${destination}`),
    );
  }

  async #select(trip) {
    const request = { method: "POST", body: JSON.stringify({ trip }), signal: AbortSignal.timeout(5000) };
    this.#outcome = await fetch("trip", request)
      .then((response) => response.json())
      .then(({ outcome }) => outcome, () => "unanswered");
    this.#redraw();
  }
}

// The driver's choices: from the address, else as last chosen here, else from the settings file.

import { Wording } from "./wording.js";

export class Preferences {
  #languages;

  constructor({ defaults, languages }) {
    this.#languages = languages;
    this.options = {
      theme: ["night", "day"],
      language: Object.keys(languages),
      units: ["kmh", "mph"],
      chime: ["off", "on"],
    };
    this.chosen = {};
    const address = new URLSearchParams(location.search);
    for (const [name, options] of Object.entries(this.options)) {
      const wishes = [address.get(name), storage()?.getItem(name), defaults[name]];
      this.chosen[name] = wishes.find((wish) => options.includes(wish));
    }
    this.#apply();
  }

  /** Move on to the next option. */
  turn(name) {
    const options = this.options[name];
    this.chosen[name] = options[(options.indexOf(this.chosen[name]) + 1) % options.length];
    this.#apply();
    storage()?.setItem(name, this.chosen[name]);
  }

  #apply() {
    const { theme, language, units } = this.chosen;
    this.wording = new Wording(language, this.#languages[language], units);
    document.documentElement.dataset.theme = theme;
    document.documentElement.lang = language;
    for (const element of document.querySelectorAll("[data-word]")) {
      element.textContent = this.wording.words[element.dataset.word];
    }
  }
}

function storage() {
  try {
    return localStorage;
  } catch {
    return null; // the browser forbids it: choices last until a reload
  }
}

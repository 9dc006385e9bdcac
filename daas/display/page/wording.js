// Words and quantities in the driver's language and units.

const KM_PER_MILE = 1.609344;
const M_PER_YARD = 0.9144;

export const BLANK = "–";

export class Wording {
  constructor(language, words, units) {
    this.words = words;
    this.imperial = units === "mph";
    this.speedUnit = this.imperial ? words.mph : words.kmh;
    this.tenths = new Intl.NumberFormat(language, {
      minimumFractionDigits: 1,
      maximumFractionDigits: 1,
    });
  }

  /** The phrase with its `{}` filled in. */
  say(key, value) {
    return this.words[key].replace("{}", () => value);
  }

  /** A speed in the unit shown. */
  convert(kmh) {
    return this.imperial ? kmh / KM_PER_MILE : kmh;
  }

  speed(kmh) {
    return kmh == null ? BLANK : String(Math.round(Math.abs(this.convert(kmh))));
  }

  /** Rounded down, lest it be overstated; but 96.5 km/h is how a file spells 60 mph. */
  limit(kmh) {
    return kmh == null ? BLANK : String(Math.floor(this.convert(kmh) + 0.1));
  }

  distance(metres) {
    const [short, long, shortUnit, longUnit] = this.imperial
      ? [metres / M_PER_YARD, metres / 1000 / KM_PER_MILE, "yards", "miles"]
      : [metres, metres / 1000, "metres", "kilometres"];
    if (short >= 995) return this.say(longUnit, this.tenths.format(long));
    const step = short < 50 ? 1 : 10;
    return this.say(shortUnit, Math.max(0, Math.round(short / step) * step));
  }

  /** Whole seconds as a figure and its unit. */
  duration(seconds) {
    if (seconds < 100) return [String(seconds), this.words.seconds];
    return [String(Math.round(seconds / 60)), this.words.minutes];
  }

  /** As `duration`, but rounded down and never under 0, lest time in hand be overstated. */
  atLeast(seconds) {
    const whole = Math.max(0, Math.floor(seconds + 0.05));
    return whole < 120 ? [String(whole), this.words.seconds] : this.duration(whole - (whole % 60));
  }

  percent(share) {
    return this.say("percent", Math.round(100 * share));
  }

  /** "early", "on_time" or "late", and the phrase for it. */
  punctuality(error) {
    const seconds = Math.round(Math.abs(error));
    const state = seconds <= 2 ? "on_time" : error > 0 ? "late" : "early";
    return [state, this.say(state, this.duration(seconds).join(" "))];
  }
}

// The connection to the display server, and the expiry of all that comes over it.
//
// The page asks for one update at a time, so no backlog can form. An update says how long the
// server held the request and how long each message had left. Counted from the moment of asking,
// that gives a deadline on the page's own clock which a delay either way can only bring forward.

const PATIENCE_S = 3; // the server answers at least once a second
const RETRY_S = 0.5;

export const now = () => performance.now() / 1000;

export class Link {
  standing = false; // whether the server would let the driver pick a trip
  #entries = new Map();
  #fault = "server";
  #answered = -Infinity;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    this.#connect();
  }

  /** The topic's latest message, or null once it has expired. */
  fresh(topic) {
    const entry = this.#entries.get(topic);
    return entry && now() < entry.deadline ? entry.message : null;
  }

  /** Why there is no advice, when there is none. */
  get fault() {
    return now() - this.#answered > 1.5 ? "server" : this.#fault;
  }

  #connect() {
    const address = new URL("updates", location.href);
    address.protocol = location.protocol.replace("http", "ws");
    const socket = new WebSocket(address);
    let asked, patience;

    const giveUp = () => {
      clearTimeout(patience);
      socket.onopen = socket.onmessage = socket.onclose = null;
      socket.close();
      this.#fault = "server";
      setTimeout(() => this.#connect(), RETRY_S * 1000);
    };
    const wait = () => {
      clearTimeout(patience);
      patience = setTimeout(giveUp, PATIENCE_S * 1000);
    };
    const ask = () => {
      asked = now();
      socket.send("next");
      wait();
    };

    socket.onopen = ask;
    socket.onclose = giveUp;
    socket.onmessage = ({ data }) => {
      this.#take(JSON.parse(data), asked);
      ask();
      this.#onChange();
    };
    wait();
  }

  #take(update, asked) {
    this.#answered = asked + update.held_s;
    this.#fault = update.fault;
    this.standing = update.standing;
    for (const [topic, { message, left_s }] of Object.entries(update.news)) {
      this.#entries.set(topic, { message, deadline: this.#answered + (left_s ?? Infinity) });
    }
  }
}

// Sending corrections, and keeping in view each one that did not arrive.

import { sentence } from "./dom.js";
import { notify } from "./notices.js";
import { unsaved } from "./served.js";

export class Saving {
  /** `show(scoring)` is given each of the server's answers. */
  constructor(served, night, show) {
    Object.assign(this, { served, show, queue: Promise.resolve(), why: "" });
    this.failed = unsaved.of(served.identity);
    this.waiting = [];
    this.#settle(night);
    addEventListener("beforeunload", (event) => {
      if (this.waiting.length && !served.isLeaving) event.preventDefault();
    });
  }

  /** A stage of null takes the correction away. */
  correct(epoch, stage) {
    const how = stage ? { method: "PUT", query: { stage } } : { method: "DELETE" };
    this.waiting.push([epoch, stage]);
    this.#keep();
    return this.#inTurn(async () => {
      try {
        this.show(await this.served.ask(`epochs/${epoch}/stage`, how));
        delete this.failed[epoch];
      } catch (error) {
        this.failed[epoch] = stage;
        this.why = sentence(error.message);
      }
      this.waiting.shift();
      this.#tell();
    });
  }

  /** `undo` or `redo`. Gives the epoch, null if there was no step, or undefined on a failure. */
  step(route) {
    return this.#inTurn(async () => {
      try {
        const scoring = await this.served.ask(route, { method: "POST" });
        this.show(scoring);
        notify("step", "");
        return scoring.epoch;
      } catch (error) {
        const text = `The ${route} was not done. ${sentence(error.message)}`;
        notify("step", text, { Dismiss: () => notify("step", "") });
      }
    });
  }

  /** Takes in what has been corrected elsewhere. */
  refresh() {
    return this.#inTurn(async () => {
      const scoring = await this.served.ask("scoring");
      this.show(scoring);
      this.#settle(scoring);
    });
  }

  /** A correction may have been saved although its answer was lost. */
  #settle({ stages, manual }) {
    for (const [epoch, stage] of Object.entries(this.failed)) {
      const saved = manual.includes(Number(epoch)) ? stages[epoch] : null;
      if (saved === stage) delete this.failed[epoch];
    }
    this.#tell();
  }

  /** Changes reach the server in the order of the keys, however fast those come. */
  #inTurn(work) {
    const done = this.queue.then(work);
    this.queue = done.catch(() => {});
    return done;
  }

  /** Those on their way count too, since a reload may cut them off. */
  #keep() {
    unsaved.keep(this.served.identity, { ...this.failed, ...Object.fromEntries(this.waiting) });
  }

  #tell() {
    this.#keep();
    const text = unsaved.text(this.failed);
    notify("unsaved", text && `${text} ${this.why}`, {
      "Try again": () => {
        for (const [epoch, stage] of Object.entries(this.failed)) this.correct(epoch, stage);
      },
      Discard: () => {
        this.failed = {};
        this.#tell();
      },
    });
  }
}

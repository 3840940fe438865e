// An epoch's modes, Hilbert spectrum and marginal spectrum.

import { coalesced, floats, request, waitingFor } from "./api.js";
import { $, microvolts, mount, ramp, say } from "./dom.js";
import { Lanes, Plot, painted, themed, traceLine } from "./plot.js";

const MODES_PX = 440;

export class Modes {
  /** `target()` gives the `[path, query]` of the signal to decompose. */
  constructor(parent, style, pageS, target) {
    Object.assign(this, { parent, style, pageS, target });
    mount("modes-panel", parent);
    this.modes = new Lanes($("modes"));
    this.modes.setPage(pageS);
    this.modes.arrange(MODES_PX, []);
    this.drawMarks = this.modes.layer("quad", { fill_alpha: 0.16 });
    this.drawModes = this.modes.layer("multi_line", { line_width: 0.9, line_join: "bevel" });
    const aligned = { min_border_left: 58, min_border_top: 6 };
    this.hilbert = new Plot($("hilbert"), {
      ...{ height: 260, x_range: [0, pageS], ...aligned },
      ...{ x_axis_label: "Time (s)", y_axis_label: "Frequency (Hz)" },
    });
    this.drawHilbert = this.hilbert.heatLayer(style.power);
    this.marginal = new Plot($("marginal"), {
      ...{ height: 190, ...aligned },
      ...{ x_axis_label: "Frequency (Hz)", y_axis_label: "dB re 1 µV²/Hz" },
    });
    this.drawMarginal = this.marginal.layer("multi_line", { line_width: 1.6 });
    this.refresh = coalesced(() => this.#load());
    $("settings").onchange = this.refresh;
    $("settings").onsubmit = (event) => event.preventDefault();
    // A box that kept the focus would swallow the keys that page and correct.
    $("settings").onkeydown = ({ key, target }) => {
      if (["Enter", "Escape"].includes(key) && target.matches("input")) target.blur();
    };
  }

  drawn() {
    return Promise.all([this.modes, this.hilbert, this.marginal].map((plot) => plot.drawn()));
  }

  async #load() {
    const { method, noise, trials } = $("settings").elements;
    noise.disabled = trials.disabled = method.value === "emd";
    const [path, query] = this.target();
    const settings = Object.fromEntries(new FormData($("settings")));
    let [answer, explanation] = [null, ""];
    try {
      answer = await waitingFor(request(path, { query: { ...query, ...settings } }), this.parent);
    } catch (error) {
      explanation = error.message;
    }
    say($("no-modes"), explanation || answer.explanation);
    $("mode-plots").hidden = !answer?.modes;
    $("modes-title").textContent = answer?.title ?? "Modes";
    if (answer?.modes) this.#show(answer);
    await this.drawn();
    await painted();
    this.parent.dataset.drawn = Number(this.parent.dataset.drawn ?? 0) + 1;
  }

  #show({ modes, marks, hilbert, marginal }) {
    const lanePx = MODES_PX / modes.length;
    const middle = (i) => (i + 0.5) * lanePx;
    const label = ({ name, note, trace }, i) => {
      return { y: middle(i), text: name, note: `${note}±${microvolts(trace.peak_uv)}` };
    };
    this.modes.arrange(MODES_PX, modes.map(label));
    const line = ({ trace, color }, i) => {
      const pxPerUv = (0.47 * lanePx) / (trace.peak_uv || 1);
      return traceLine(trace, middle(i), pxPerUv, (!this.style.plain && color) || themed("ink"));
    };
    this.drawModes(modes.map(line));
    const box = ({ lane, left, right, color }) => {
      return { left, right, top: lane * lanePx, bottom: (lane + 1) * lanePx, fill_color: color };
    };
    this.drawMarks(marks.map(box));

    this.hilbert.figure.y_range.setv({ start: 0, end: hilbert.top_hz });
    this.drawHilbert(hilbert, { x: 0, y: 0, dw: hilbert.duration_s, dh: hilbert.top_hz });
    const scale = [`${hilbert.low_db}`.replace("-", "−"), ramp(this.style.power), `${hilbert.high_db} dB re 1 µV²/Hz`];
    $("hilbert-scale").replaceChildren(...scale);

    const [xs, ys] = [floats(marginal.hz), floats(marginal.db)];
    this.marginal.figure.x_range.setv({ start: 0, end: hilbert.top_hz });
    this.marginal.figure.y_range.setv({ start: marginal.low_db, end: marginal.high_db });
    this.drawMarginal([{ xs, ys, line_color: themed("accent") }]);
  }
}

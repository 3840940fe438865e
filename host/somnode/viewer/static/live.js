// A live night: the check at bedtime, the night as it comes in, and the report in the morning.

import { Refusal, request } from "./api.js";
import { $, clockText, link, mount, say, sentence, setHeading } from "./dom.js";
import { showFigures, showList, span, swatch, track } from "./dom.js";
import { drawHead, gradeColor } from "./head.js";
import { Modes } from "./modes.js";
import { memory, notify } from "./notices.js";
import { addressOf } from "./served.js";
import { Timeline } from "./timeline.js";

const POLL_MS = 700;
const CONFIRM_MS = 5000;
// Longer than the two halves of a double-click are apart, by any system's usual setting.
const DOUBLE_CLICK_MS = 600;
// A command that is suspended, as by Ctrl-Z, keeps its connections open and answers none.
const PATIENCE_MS = 8000;
const SILENT = "somnode is not answering. If you stopped it, run the command again.";
const OTHER_RUN = 409;
const RESTARTED = "somnode had been started again, perhaps on another night. See what it shows now.";
const UNDONE = {
  start: "The night was not started.",
  check: "The electrodes were not checked.",
  raw: "Raw signal was not asked for.",
  "raw/cancel": "Raw signal was not cancelled.",
  end: "The night was not ended.",
};
const BUTTONS = ["start", "check", "ask-raw", "cancel-raw", "end"];
// Embers, with no blue in them: the page may be the only light in a bedroom.
const DIM = {
  stages: { W: "#c4a98a", R: "#b0604a", N1: "#b5924f", N2: "#a9773a", N3: "#8a5524", "?": "#40362b" },
  power: ["#090807", "#2e1a0b", "#6b3a16", "#b0702f", "#e3c08d"],
  plain: true,
};
const BAND_COLOR = "#634627";
const SCENES = ["bedtime", "night", "morning"];

export async function showLive(session) {
  document.documentElement.classList.add("dim");
  mount("live-page", $("main"));
  const live = new Live({ ...session.style, ...DIM }, session.epoch_s);
  // Even after the morning, so that the page wakes when the command is run again.
  for (;;) {
    await live.update().catch((error) => live.showUnknown(error));
    $("main").dataset.ready = true;
    await live.pause();
  }
}

function inTime(answer) {
  let timer;
  const late = new Promise((_, fail) => (timer = setTimeout(fail, PATIENCE_MS, new Refusal(SILENT))));
  return Promise.race([answer, late]).finally(() => clearTimeout(timer));
}

function reload() {
  location.reload();
  return new Promise(() => {});
}

class Live {
  constructor(style, epochS) {
    Object.assign(this, { style, epochS, rawShown: 0, wake() {} });
    // A button's failure stays until it works or its scene is over, and outlasts a reload.
    this.failures = new Map(memory.get("undone") ?? []);
    this.#showFailures();
    const command = (name) => async () => {
      try {
        await inTime(request(`live/${name}`, { method: "POST", query: { key: this.key } }));
        this.failures.delete(name);
      } catch (error) {
        const why = error.status === OTHER_RUN ? RESTARTED : sentence(error.message);
        this.failures.set(name, `${UNDONE[name]} ${why}`);
      }
      this.#showFailures();
      this.wake();
    };
    $("start").onclick = command("start");
    $("check").onclick = command("check");
    $("ask-raw").onclick = command("raw");
    $("cancel-raw").onclick = command("raw/cancel");
    confirmed($("end"), "Press again to end the night", command("end"));
  }

  /** Until the next look at the server is due, or a button has been pressed. */
  pause() {
    return new Promise((done) => setTimeout((this.wake = done), POLL_MS));
  }

  async update() {
    // A page that nobody sees asks for nothing, and the server stages and checks nothing for it.
    if (document.hidden && this.text) return;
    const state = await inTime(this.#state());
    if (state.key !== (this.key ??= state.key)) return reload();
    const text = JSON.stringify(state);
    if (text === this.text) return;
    if (state.scene !== (this.scene ?? state.scene)) this.#forgetFailures();
    this.scene = state.scene;
    notify("unknown", "");
    this.heading = [state.file, state.synthetic];
    const title = state.morning?.title ?? (state.scene === "bedtime" ? "Bedtime" : "Recording");
    setHeading(title, ...this.heading);
    for (const scene of SCENES) $(scene).hidden = scene !== state.scene;
    say($("warnings"), state.warnings.join(" "));
    if (state.scene === "bedtime") this.#showBedtime(state);
    else if (state.scene === "night") this.#showNight(state);
    else this.#showMorning(state.morning, state.identity);
    this.text = text;
    if (state.scene === "night") await this.#showStages(state.revision);
  }

  /** Takes back all that may no longer be true. The night so far, and a report, still are. */
  showUnknown(error) {
    if (!(error instanceof Refusal)) reportError(error);
    this.text = this.revision = null;
    const meanwhile = this.scene === "night" ? "A headset that is on records by itself." : "";
    notify("unknown", `${sentence(error.message)} ${meanwhile}`);
    if (this.scene === "morning") return;
    setHeading("Not connected", ...(this.heading ?? []));
    say($("warnings"), "");
    const electrodes = this.electrodes?.map((each) => ({ ...each, grade: null, detail: "" })) ?? [];
    const check = { verdict: "Not known", advice: [], electrodes };
    this.#showBedtime({ connected: false, battery: {}, check });
    for (const value of $("live-figures").querySelectorAll("dd")) value.textContent = "not known";
    for (const id of ["raw-state", "end-state"]) say($(id), "");
    for (const id of BUTTONS) $(id).disabled = true;
    $("so-far").hidden = true;
    say($("live-time"), "Provisional stage");
    say($("live-stage"), "Not known");
  }

  async #state() {
    try {
      return await request("live");
    } catch (error) {
      // The command may have been run again on a file or a folder.
      if (!(await request("session")).live) return reload();
      throw error;
    }
  }

  #showFailures() {
    const text = [...this.failures.values()].join(" ");
    memory.set("undone", [...this.failures]);
    notify("undone", text, { OK: () => this.#forgetFailures() });
  }

  #forgetFailures() {
    this.failures.clear();
    this.#showFailures();
  }

  #showBedtime({ connected, starting, battery, check }) {
    this.electrodes = check.electrodes;
    say($("verdict"), check.verdict);
    showList($("advice"), check.advice, (text) => [text]);
    $("head").replaceChildren(drawHead(check.electrodes));
    showList($("electrodes"), check.electrodes, ({ name, grade, detail }) => [
      swatch(gradeColor(grade)),
      span(name),
      span([detail, grade].filter(Boolean).join(" · "), "muted"),
    ]);
    const level = track(battery.percent / 100, gradeColor(battery.low ? "poor" : "good"));
    $("battery").replaceChildren(level, `Battery ${battery.text}`);
    $("battery").hidden = !connected;
    const doubtful = check.ready === false && !check.refused;
    $("start").textContent = starting ? "Starting…" : doubtful ? "Start anyway" : "Start the night";
    $("start").classList.toggle("primary", check.ready !== false);
    $("start").disabled = !connected || starting || check.refused;
    $("check").disabled = !connected || check.running;
  }

  #showNight({ night: number, identity, recording, ending, figures, raw, revision }) {
    showFigures($("live-figures"), figures);
    say($("raw-state"), raw.message);
    $("ask-raw").disabled = raw.waiting || !recording;
    Object.assign($("cancel-raw"), { hidden: !raw.waiting, disabled: false });
    $("end").disabled = ending || !recording;
    say($("end-state"), ending && "The night ends as soon as the headset has sent all of it.");
    Object.assign($("so-far"), { href: addressOf({ id: number, identity }), hidden: !revision });
    if (raw.arrived > this.rawShown) {
      this.rawShown = raw.arrived;
      $("hht").hidden = false;
      const target = () => ["live/modes", { key: this.key }];
      this.modes ??= new Modes($("hht"), this.style, this.epochS, target);
      this.modes.refresh();
    }
  }

  async #showStages(revision) {
    if (revision === this.revision) return;
    let night;
    try {
      night = await inTime(request("live/night", { query: { key: this.key } }));
    } catch (error) {
      // The recording goes on, and can be ended, even if it cannot be drawn.
      night = { stage: "Not known", explanation: sentence(error.message) };
      revision = this.text = null;
    }
    this.revision = revision;
    say($("live-stage"), night.stage);
    say($("no-epochs"), night.explanation);
    say($("credit"), night.credit);
    $("timeline").hidden = !night.stages;
    if (!night.stages) return;
    this.timeline ??= new Timeline($("timeline"), this.style, { stagePx: 20, bandsPx: 210 });
    for (const band of night.bands) band.color = BAND_COLOR;
    say($("live-time"), `Provisional stage at ${clockText(night.clock_s.at(-1), false)}`);
    this.timeline.show(night);
    await this.timeline.plot.drawn();
    $("timeline").dataset.epochs = night.stages.length;
  }

  #showMorning({ message, night = null }, identity) {
    say($("morning-note"), sentence(message));
    if (night === null || !$("report").hidden) return;
    document.documentElement.classList.remove("dim");
    const report = `/nights/${night}/report.html?identity=${identity}`;
    Object.assign($("report"), { src: report, hidden: false });
    $("links").replaceChildren(
      link("Open to print", report, { target: "_blank" }),
      link("Review the night", addressOf({ id: night, identity }), { className: "button primary" }),
    );
  }
}

/** A button that acts on a second, separate press, since a sleepy one must not end the night. */
function confirmed(button, question, action) {
  const label = button.textContent;
  let [pressedAt, timer] = [0, 0];
  button.onkeydown = (event) => void (event.repeat && event.preventDefault());
  button.onclick = ({ timeStamp }) => {
    const isAnswer = button.textContent === question && timeStamp - pressedAt > DOUBLE_CLICK_MS;
    pressedAt = timeStamp;
    clearTimeout(timer);
    button.textContent = isAnswer ? label : question;
    if (isAnswer) return action();
    timer = setTimeout(() => (button.textContent = label), CONFIRM_MS);
  };
}

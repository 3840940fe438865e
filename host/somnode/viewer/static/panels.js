// Beside the traces: the epoch's stage, and its events.

import { $, element, say, showList, span, swatch, track } from "./dom.js";

/** `correct(stage)` is called when a stage is picked. */
export function showStage(night, epoch, style, correct) {
  const [stage, manual] = [night.stages[epoch], night.manual.includes(epoch)];
  const name = stage === "?" ? style.names[stage] : `${stage} · ${style.names[stage]}`;
  $("stage").replaceChildren(swatch(style.stages[stage]), `${name} `);
  if (manual) $("stage").append(span("manual", "badge"));
  let note = "Press 0 to 4, or pick a row, to correct it.";
  if (night.uncertain.includes(epoch)) note = "Uncertain: worth a look.";
  if (manual) note = `Was ${night.original[epoch]}. Saved beside the recording.`;
  $("stage-note").textContent = note;
  if (!$("stages").children.length) {
    const row = (code) => element("button", { className: "meter", value: code });
    $("stages").append(...style.codes.map(row));
  }
  for (const [key, button] of [...$("stages").children].entries()) {
    const [code, probability] = [button.value, night.probabilities?.[epoch][key] ?? null];
    const percent = probability === null ? "–" : `${probability} %`;
    const bar = track(probability / 100, style.stages[code]);
    button.replaceChildren(element("kbd", {}, `${key}`), span(code), bar, span(percent));
    button.setAttribute("aria-pressed", code === stage);
    button.onclick = () => correct(code);
  }
  $("revert").disabled = !manual;
}

export function listEvents(events, whyNone) {
  const alike = new Map();
  for (const event of events) alike.set(event.label, [...(alike.get(event.label) ?? []), event]);
  showList($("events"), [...alike.values()], (group) => {
    const { label, color, detail } = group[0];
    const times = group.length > 1 ? `${group.length} times` : detail;
    return [swatch(color), span(label), span(times, "muted")];
  });
  say($("no-events"), events.length ? "" : whyNone);
}

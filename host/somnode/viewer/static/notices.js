// What stays in view, above the page, until its cause is gone or the user has dealt with it.

import { $, element, say, span } from "./dom.js";

const TOAST_MS = 2500;

/** Shows the one notice of this `kind`, with a button for each action. No text takes it away. */
export function notify(kind, text, actions = {}) {
  const board = $("problem");
  const before = [...board.children].find((line) => line.dataset.kind === kind);
  if (!text) before?.remove();
  else if (before?.firstChild.textContent !== text) {
    const button = ([label, onclick]) => element("button", { onclick }, label);
    const buttons = Object.entries(actions).map(button);
    const line = element("p", { className: "notice" }, span(text), ...buttons);
    line.dataset.kind = kind;
    if (before) before.replaceWith(line);
    else board.append(line);
  }
  board.hidden = !board.children.length;
}

/** What this tab keeps across a reload. A browser that forbids storage just forgets. */
export const memory = {
  get(key) {
    try {
      return JSON.parse(sessionStorage.getItem(key));
    } catch {
      return null;
    }
  },
  set(key, value) {
    try {
      sessionStorage.setItem(key, JSON.stringify(value));
    } catch {
      // Forgotten, then.
    }
  },
};

let toastTimer;

/** A remark that needs no answer. */
export function toast(text) {
  say($("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => say($("toast"), ""), TOAST_MS);
}

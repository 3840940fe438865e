// Talking to the server.

import { sentence } from "./dom.js";
import { notify } from "./notices.js";

const SLOW_MS = 400;
const WATCH_MS = 1500;
const SILENT_MS = 15_000;
const NO_ANSWER = "somnode is not answering. If you stopped it, run the command again.";

/** What the server would not or could not do, in words for the user. */
export class Refusal extends Error {
  /** `status` is HTTP's, and undefined where no answer came. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** What `read(response)` makes of the server's answer, or else a Refusal. */
async function answered(address, method, read) {
  let response;
  try {
    response = await fetch(address, { method, headers: { Accept: "application/json" } });
    if (response.ok) return await read(response);
  } catch {
    throw new Refusal(NO_ANSWER);
  }
  const { error } = await response.json().catch(() => ({}));
  const unexplained = "The viewer failed here. Its terminal has the details.";
  throw new Refusal(error ?? unexplained, response.status);
}

export const request = (path, { method = "GET", query = {} } = {}) =>
  answered(`/api/${path}?${new URLSearchParams(query)}`, method, (response) => response.json());

/** A file's content, with the name that the server gives it. */
export const download = (address) =>
  answered(address, "GET", async (response) => ({
    name: decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]),
    content: await response.blob(),
  }));

export const showProblem = (error) => notify("request", error && sentence(error.message));

/** Runs `look` again and again while the page is seen. If it fails, the page says so. */
export async function watch(look) {
  const doubt = (why) => {
    notify("watch", why && `${sentence(why)} What this page shows may be out of date.`);
    if (why) showProblem(null);
  };
  let wake;
  for (const event of ["visibilitychange", "focus"]) addEventListener(event, () => wake?.());
  for (;;) {
    await new Promise((done) => setTimeout((wake = done), WATCH_MS));
    if (document.hidden) continue;
    const silence = setTimeout(() => doubt(NO_ANSWER), SILENT_MS);
    await look().then(
      () => doubt(""),
      (error) => doubt(error.message),
    );
    clearTimeout(silence);
  }
}

/** One call at a time: calls that come while `work` is busy fold into a single later one. */
export function coalesced(work) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await work().catch(showProblem);
    }
    running = false;
  };
}

/** The answer. If it is slow to come, the plots within `node` fade meanwhile. */
export async function waitingFor(answer, node) {
  const timer = setTimeout(() => node.classList.add("busy"), SLOW_MS);
  try {
    return await answer;
  } finally {
    clearTimeout(timer);
    node.classList.remove("busy");
  }
}

function bytes(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const values = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) values[i] = text.charCodeAt(i);
  return values;
}

/** A packed float32 array. */
export const floats = (base64) => new Float32Array(bytes(base64).buffer);

/** A packed picture's shades from 0 to 254, with NaN where it has no value. */
export const shades = (base64) => new Float32Array(bytes(base64)).map((v) => (v < 255 ? v : NaN));

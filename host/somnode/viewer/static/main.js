// Choose the page: a live headset, a list of nights, or one night.

import { Refusal, request, watch } from "./api.js";
import { $, element, link, sentence, setHeading } from "./dom.js";
import { showLive } from "./live.js";
import { showNights } from "./nights.js";
import { memory, notify } from "./notices.js";
import { showReview } from "./review.js";
import { Served, addressOf, unsaved } from "./served.js";

async function main(session) {
  const asked = new URLSearchParams(location.search);
  const wasRefused = memory.get("refused");
  memory.set("refused", false);
  let id = asked.has("night") ? Number(/^\d+$/.exec(asked.get("night")) ?? 0) : null;
  let [identity, stages] = [asked.get("identity") ?? "", asked.get("stages") ?? ""];
  if (identity || asked.has("name")) {
    const found = await find(session, id ?? 0, identity, asked.get("name"));
    if (found === null) {
      announceOtherNight(identity, asked.get("name"));
      history.replaceState(null, "", "/");
      stages = "";
    } else if (wasRefused) {
      const text = "The viewer’s files have changed, so the page was loaded again.";
      notify("moved", `${text} This is the same night.`, { OK: () => notify("moved", "") });
    }
    ({ id, identity } = found ?? { id: null, identity: "" });
  }
  showAnnouncement();
  if (id === null && session.live) return showLive(session);
  if (id === null && session.folder !== null) return showNights(session);
  if (session.folder !== null) $("links").append(link("All nights", "/"));
  id ??= 0;
  const listed = session.nights.find((night) => night.id === id);
  setHeading(listed?.name ?? "");
  const night = { identity: identity || (listed?.identity ?? ""), name: listed?.name, stages };
  return showReview(new Served(id, night), session, () => Boolean(memory.get("other night")));
}

/** The night that an address names, wherever it is in the list now; null if it is not there. */
async function find(session, id, identity, name) {
  if (!identity) return session.nights.find((night) => night.name === name) ?? null;
  const found = await request("find", { query: { night: id, identity } });
  return found.id === null ? null : found;
}

function announceOtherNight(identity, name) {
  const night = name ?? memory.get(`name ${identity}`);
  const said = [
    `The viewer no longer has the night that this page was opened on${night ? ` (${night})` : ""}:`,
    "it was started on other files, or the file has changed or gone.",
    "The page now shows what it has instead.",
    unsaved.text(unsaved.of(identity)),
  ];
  memory.set("other night", said.join(" "));
}

/** Until it is acknowledged, keys that were meant for the night before correct nothing. */
function showAnnouncement() {
  const acknowledge = () => {
    memory.set("other night", "");
    notify("other night", "");
  };
  notify("other night", memory.get("other night"), { OK: acknowledge });
}

/** Says why, and tries again once the server has something else to offer. */
function showFailure(error, session) {
  if (!(error instanceof Refusal)) reportError(error);
  const why = element("p", { className: "empty", id: "explanation" }, sentence(error.message));
  const heading = element("h2", {}, "This night cannot be shown");
  $("main").replaceChildren(element("section", {}, heading, why));
  $("main").dataset.ready = true;
  const before = error.status && JSON.stringify(session);
  watch(async () => JSON.stringify(await request("session")) === before || location.reload());
}

let session;
try {
  Bokeh.set_log_level("warn");
  session = await request("session");
  await main(session);
} catch (error) {
  showFailure(error, session);
}

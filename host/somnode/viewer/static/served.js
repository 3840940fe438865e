// The night that this page stands for. Every request names it, so none can reach another night.

import { Refusal, request } from "./api.js";
import { memory } from "./notices.js";

const OTHER_NIGHT = 409;

// A duplicated tab inherits the storage, and must not inherit the other's undo.
const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
const tab = (isReload && memory.get("tab")) || Math.random().toString(36).slice(2);
memory.set("tab", tab);

/** The address of a night's page. */
export function addressOf({ id, identity, name, stages }) {
  const query = { night: id, ...(identity ? { identity } : { name }), ...(stages && { stages }) };
  return `/?${new URLSearchParams(query)}`;
}

export class Served {
  constructor(id, { identity, name, stages }) {
    Object.assign(this, { id, identity, name, stages, path: `nights/${id}` });
  }

  get query() {
    return { identity: this.identity, stages: this.stages, tab };
  }

  file(name) {
    return `/${this.path}/${name}?${new URLSearchParams(this.query)}`;
  }

  ask(route, { method, query } = {}) {
    const path = route ? `${this.path}/${route}` : this.path;
    return this.guarded(request(path, { method, query: { ...query, ...this.query } }));
  }

  /** The answer. If the server has another night by now, the page is loaded again. */
  async guarded(answer) {
    try {
      return await answer;
    } catch (error) {
      if (error instanceof Refusal && error.status === OTHER_NIGHT) this.#leave();
      throw error;
    }
  }

  /** From here on the address, and so a bookmark, names the night too. */
  settle({ identity, name }) {
    Object.assign(this, { identity, name });
    history.replaceState(null, "", addressOf(this) + location.hash);
    memory.set(`name ${identity}`, name);
  }

  #leave() {
    if (this.isLeaving) return;
    this.isLeaving = true;
    memory.set("refused", true);
    location.reload();
  }
}

/** The corrections that the server has not confirmed, as `{epoch: stage}`. Null removes one. */
export const unsaved = {
  // By the night's first file, since it may gain more.
  of: (identity) => memory.get(`unsaved ${identity.split("-")[0]}`) ?? {},
  keep: (identity, changes) => memory.set(`unsaved ${identity.split("-")[0]}`, changes),
  text(changes) {
    const one = ([epoch, stage]) => `epoch ${epoch} ${stage ? `as ${stage}` : "uncorrected"}`;
    const listed = Object.entries(changes).map(one).join(", ");
    return listed && `Not saved: ${listed}.`;
  },
};

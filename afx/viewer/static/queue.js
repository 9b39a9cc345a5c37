// The one way to the corrections file. Changes are sent in order, and each stays here until the server has saved it.
//
// A change is { kind, name, id, rows, words }: its kind is save, undo or redo, and `name` is its recording's.
// The server does nothing twice for one id, so a change that got no answer can be sent again.

import { $, ask, element, say } from "./dom.js";
import { decisionInWords } from "./panel.js";
import { refresh, showActivity } from "./recording.js";
import { state } from "./state.js";

const RETRY_MS = 2000, STORED_AS = `changes ${location.pathname}`;
const DONE = { save: "Saved", undo: "Took back", redo: "Saved again" };
let isSending = false, retry;

// The tab keeps the queue, so a reload loses nothing.
function store() {
  sessionStorage.setItem(STORED_AS, JSON.stringify(state.changes));
  showActivity();
  $("unsaved").hidden = !state.failure;
  $("unsaved-cause").textContent = `Not saved (${state.changes.length}): ${state.failure} afx keeps trying.`;
  $("unsaved-list").replaceChildren(...state.changes.map(({ name, words }) => element("li", `${name}: ${words}`)));
}

export function enqueue(change) {
  state.changes.push({ name: state.name, ...change });
  say(state.failure ? "" : "Saving…");
  store();
  return send();
}

export function discard() {
  Object.assign(state, { changes: [], failure: "" });
  say("Discarded what was not saved.");
  store();
  return refresh();
}

export function resume() {
  state.changes = JSON.parse(sessionStorage.getItem(STORED_AS) ?? "[]");
  addEventListener("beforeunload", (event) => state.changes.length && event.preventDefault());
  return send();
}

// Returns the words for what was done. Undo and redo mean what is last in the file when their turn comes,
// which another tab may have saved.
async function sendOne(change) {
  const { kind, name } = change, before = kind === "save" ? null : await ask("corrections", { name });
  change.id ??= kind === "undo" ? before.corrections.at(-1)?.id : before.redo;
  if (!change.id) return `There is nothing to ${kind}.`;
  store();
  const after = await ask(kind, { name }, { id: change.id, rows: change.rows });
  if (name === state.name) state.saved = after;
  const rows = (kind === "undo" ? before : after).corrections.filter(({ id }) => id === change.id);
  const words = rows.length && name === state.name ? decisionInWords(rows) : change.words;
  return `${DONE[kind]}${name === state.name ? "" : ` in ${name}`}: ${words}.`;
}

async function send() {
  if (isSending || !state.changes.length) return;
  isSending = true;
  clearTimeout(retry);
  let anySaved = false;
  try {
    for (let change; (change = state.changes[0]);) {
      const words = await sendOne(change);
      Object.assign(state, { changes: state.changes.filter((each) => each !== change), failure: "", isMeasuring: true });
      if (!state.changes.length) say(words, change.id ? "saved" : "");
      anySaved = true;
      store();
    }
  } catch (error) {
    if (state.changes.length && !state.failure) say("");
    state.failure = state.changes.length ? error.message : "";
    retry = setTimeout(send, RETRY_MS);
    store();
  } finally {
    isSending = false;
  }
  if (anySaved) await refresh();
}

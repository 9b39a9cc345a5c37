// The one place that saves. It always says what it saved.

import { Problem, ask, say } from "./dom.js";
import { inWords } from "./panel.js";
import { look, measure } from "./recording.js";
import { state } from "./state.js";

const together = []; // the rows that each gesture saved, so that one undo takes them all back
let queue = Promise.resolve();

const same = (a, b) => ["action", "start_s", "end_s"].every((key) => (a[key] ?? null) === (b[key] ?? null));

// One after the other, so that quick keys keep their order. `pick` gives the rows when their turn has come.
function change(how, pick) {
  const { name, recording } = state;
  if (!recording) return;
  document.body.dataset.measuring = true;
  const saved = queue.then(async () => {
    const rows = pick();
    try {
      for (const row of rows) await ask(how, {}, { ...row, record: name });
    } catch (error) {
      document.body.dataset.measuring = false;
      throw new Problem(`Not saved: ${error.message}`);
    }
    if (how === "correct") together.push({ name, rows });
    const changed = await ask("recording", { name });
    if (name !== state.name) return;
    state.recording = changed;
    if (rows.length) say(`${how === "undo" ? "Took back" : "Saved"}: ${rows.map(inWords).join("; ")}.`, "saved");
  });
  queue = saved.catch(() => {});
  return saved.then(() => name === state.name && Promise.all([look(), measure()]));
}

export const save = (...rows) => change("correct", () => rows);
export const takeBack = (row) => change("undo", () => [row]);

export function undo() {
  const { name } = state;
  return change("undo", () => {
    const last = name === state.name && state.recording?.corrections.at(-1);
    if (!last) return [];
    const place = together.findLastIndex((each) => each.name === name && same(each.rows.at(-1), last));
    return place < 0 ? [last] : together.splice(place, 1)[0].rows;
  });
}

export async function measureLead() {
  const { lead } = state;
  if (!lead) return say("Choose another lead to look at first.");
  state.lead = "";
  await save({ action: "lead", lead });
}

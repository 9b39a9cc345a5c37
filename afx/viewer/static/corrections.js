// Turn what the reader did into the rows of one decision, or into the reason why it would make no sense.

import { say } from "./dom.js";
import { decisionInWords } from "./panel.js";
import { excludedSpans } from "./paper.js";
import { enqueue } from "./queue.js";
import { snapped } from "./snap.js";
import { corrections, isSettled, state } from "./state.js";

const BEAT_REACH_S = 0.15, SHORTEST_EXCLUDED_S = 0.1;
const SAME_BEAT_S = 0.1; // the server takes two beats this near for one

// It starts with a letter, so that no spreadsheet takes it for a number.
const newId = () => `id-${[...crypto.getRandomValues(new Uint8Array(5))].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
export const rounded = (time) => +time.toFixed(3);

export const save = (...rows) => enqueue({ kind: "save", id: newId(), rows, words: decisionInWords(rows) });
export const takeBack = (rows) => enqueue({ kind: "undo", id: rows[0].id, words: `Undo of: ${decisionInWords(rows)}` });
export const undo = () => enqueue({ kind: "undo", words: "Undo" });
export const redo = () => enqueue({ kind: "redo", words: "Redo" });

export function measureLead() {
  const { lead } = state;
  if (!lead) return say("Choose another lead to look at first.");
  state.lead = "";
  return save({ action: "lead", lead });
}

const nearestBeat = (time, reach) => state.traces.beats.filter((beat) => Math.abs(beat - time) <= reach)
  .sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0];

// A beat stays on the paper for a moment after it was deleted or moved.
function isLeaving(beat) {
  const rows = isSettled() ? [] : [...corrections(), ...state.changes.filter(({ name }) => name === state.name).flatMap((change) => change.rows ?? [])];
  const takes = ({ action, start_s, end_s }) => beat === start_s || (action === "delete_beat" && beat > start_s && beat <= end_s);
  return rows.some((row) => ["delete_beat", "move_beat"].includes(row.action) && takes(row));
}

// Why no beat can stand at a time; empty if one can. `moved` is a beat that leaves its place.
function obstacleAt(time, moved) {
  if (excludedSpans().some(([start, end]) => time >= start && time <= end)) return "That time is excluded, so no beat counts there.";
  const isTaken = state.traces.beats.some((beat) => beat !== moved && !isLeaving(beat) && Math.abs(beat - time) <= SAME_BEAT_S);
  return isTaken ? "There is a beat already. Move it or delete it." : "";
}

export function addBeat(time) {
  const start_s = rounded(snapped(state.traces, time)), obstacle = obstacleAt(start_s);
  return obstacle ? say(obstacle) : save({ action: "add_beat", start_s });
}

// `gripS` is how near the mouse must come to take a beat.
export function moveBeat(from, to, gripS) {
  const beat = nearestBeat(from, Math.max(BEAT_REACH_S, gripS)), end_s = rounded(to);
  if (beat === undefined) return say("There is no beat here. Drag one by its line.");
  if (from === to) return say("The beat stays where it is. Drag it to its place.");
  const obstacle = obstacleAt(end_s, beat);
  return obstacle ? say(obstacle) : save({ action: "move_beat", start_s: beat, end_s });
}

export function deleteBeats(start, end, gripS) {
  if (start === end) {
    const beat = nearestBeat(start, Math.max(BEAT_REACH_S, gripS));
    return beat === undefined ? say("There is no beat here to delete.") : save({ action: "delete_beat", start_s: beat });
  }
  const { beats, span } = state.traces, isOnPaper = start >= span[0] && end <= span[1];
  if (isOnPaper && !beats.some((beat) => beat >= start && beat <= end)) return say("There is no beat here to delete.");
  return save({ action: "delete_beat", start_s: rounded(start), end_s: rounded(end) });
}

export function exclude(start, end) {
  if (end - start < SHORTEST_EXCLUDED_S) return say(`Drag over at least ${SHORTEST_EXCLUDED_S} s to exclude it.`);
  return save({ action: "exclude", start_s: rounded(start), end_s: rounded(end) });
}

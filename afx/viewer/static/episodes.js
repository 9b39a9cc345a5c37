// Go to episodes, mark them, move them and remove them.
//
// A decision is saved whole, and not as its difference from afx's episodes. Those change with every corrected beat.

import { rounded, save } from "./corrections.js";
import { say } from "./dom.js";
import { lasting, when } from "./format.js";
import { look } from "./recording.js";
import { frame } from "./stage.js";
import { clamp, episodes, isSettled, state } from "./state.js";

const ONSET_AT = 0.3; // of the screen, so that the rhythm before it shows
const SHORTEST_S = 1;
const GUARD_S = 60; // this far around an episode that was moved or removed, afx's own finding no longer counts
const STALE = "The episodes are being measured again. Repeat this when they are done.";

const episodeAt = (time) => episodes().find(([start, end]) => time >= start && time <= end);
const row = (action, start, end) => (end - start > 0.001 ? [{ action, start_s: rounded(start), end_s: rounded(end) }] : []);
const isOnPaper = (time) => time !== null && time >= frame().start && time <= frame().start + frame().seconds;

export function goToOnset(by) {
  const onsets = episodes().map(([start]) => start), now = isOnPaper(state.onset) ? state.onset : frame().start;
  const place = by > 0 ? onsets.findIndex((time) => time > now + 0.001) : onsets.findLastIndex((time) => time < now - 0.001);
  if (place < 0) return say(`There is no ${by > 0 ? "later" : "earlier"} onset of AF.`);
  const [start, end] = episodes()[place];
  Object.assign(state, { onset: start, cursor: { row: "lead 0", mv: 0, ...state.cursor, s: start } });
  say(`Episode ${place + 1} of ${onsets.length}: ${lasting(end - start)}, from ${when(start)} to ${when(end)}.`);
  return look(start - ONSET_AT * frame().seconds);
}

export function mark(action, start, end) {
  return end - start < SHORTEST_S ? say(`Drag over at least ${SHORTEST_S} s to mark it.`) : save(...row(action, start, end));
}

// The row that keeps afx from finding a piece of an episode again beside it. It stops at the neighbours.
function guard(episode) {
  const place = episodes().indexOf(episode), [first, last] = state.recording.span;
  const from = Math.max(episode[0] - GUARD_S, episodes()[place - 1]?.[1] ?? first);
  const to = Math.min(episode[1] + GUARD_S, episodes()[place + 1]?.[0] ?? last);
  return row("marks_only", from, to);
}

// The episode that is taken at a time, with the end (0 or 1) whose handle is within `reachS`, if there is one.
function takenAt(time, reachS) {
  const handles = episodes().flatMap((episode) => episode.map((edge, end) => ({ episode, end, distance: Math.abs(edge - time) })));
  const inside = episodeAt(time), nearest = handles.sort((a, b) => a.distance - b.distance)[0];
  // The middle third of an episode that is drawn narrow still takes it whole.
  const reach = inside ? Math.min(reachS, (inside[1] - inside[0]) / 3) : reachS;
  return nearest?.distance <= reach ? nearest : { episode: inside };
}

export function moveEpisode(from, to, reachS) {
  if (!isSettled()) return say(STALE);
  const { episode, end } = takenAt(from, reachS);
  if (!episode || from === to) return say("Drag an episode by the handle at one end, or by its middle.");
  const moved = end === undefined ? episode.map((time) => time + to - from) : episode.with(end, to);
  const [first, last] = moved.map((time) => clamp(time, ...state.recording.span));
  if (last - first < SHORTEST_S) return say(`That would leave less than ${SHORTEST_S} s of it. To remove it, press Delete.`);
  const before = row("mark_not_af", episode[0], Math.min(episode[1], first)), after = row("mark_not_af", Math.max(episode[0], last), episode[1]);
  return save(...row("mark_af", first, last), ...before, ...after, ...guard(episode));
}

export function removeEpisode() {
  if (!isSettled()) return say(STALE);
  const { start, seconds } = frame(), shown = episodes().filter(([from, to]) => to > start && from < start + seconds);
  const episode = shown.length === 1 ? shown[0] : episodeAt(isOnPaper(state.cursor?.s) ? state.cursor.s : start + seconds / 2);
  return episode ? save(...row("mark_not_af", ...episode), ...guard(episode)) : say("Go to the episode that you want to remove.");
}

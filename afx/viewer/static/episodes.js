// Go to episodes, move them and remove them. Each change is told as marks of AF and of not AF.

import { save } from "./corrections.js";
import { say } from "./dom.js";
import { lasting, when } from "./format.js";
import { look } from "./recording.js";
import { frame } from "./stage.js";
import { clamp, episodes, state } from "./state.js";

const ONSET_AT = 0.3; // of the screen, so that the rhythm before it shows

const episodeAt = (time, slack = 0) => episodes().find(([start, end]) => time >= start - slack && time <= end + slack);
const mark = (action, start, end) => (end - start > 0.001 ? [{ action, start_s: +start.toFixed(3), end_s: +end.toFixed(3) }] : []);

// The cursor if it is on the screen, or else this share of the screen.
function here(share = 0.5) {
  const { start, seconds } = frame(), time = state.cursor?.s;
  return time >= start && time <= start + seconds ? time : start + share * seconds;
}

export function goToOnset(by) {
  const onsets = episodes().map(([start]) => start), now = here(0);
  const place = by > 0 ? onsets.findIndex((time) => time > now + 0.001) : onsets.findLastIndex((time) => time < now - 0.001);
  if (place < 0) return say(`There is no ${by > 0 ? "later" : "earlier"} onset of AF.`);
  const [start, end] = episodes()[place];
  state.cursor = { row: "lead 0", mv: 0, ...state.cursor, s: start };
  say(`Episode ${place + 1} of ${onsets.length}: ${lasting(end - start)}, from ${when(start)} to ${when(end)}.`);
  return look(start - ONSET_AT * frame().seconds);
}

// By an end if that was taken, and otherwise whole. The new time is saved first, so a failure loses no AF.
export function movedEpisode(from, to, slack) {
  const taken = episodeAt(from) ?? episodeAt(from, slack);
  if (!taken) return [];
  const [start, end] = taken, reach = Math.min(slack, (end - start) / 3), shift = to - from;
  const moved = from <= start + reach ? [to, end] : from >= end - reach ? [start, to] : [start + shift, end + shift];
  const [first, last] = moved.map((time) => clamp(time, ...state.recording.span));
  if (last <= first) return mark("mark_not_af", start, end);
  return [
    ...mark("mark_af", first, Math.min(last, start)), ...mark("mark_af", Math.max(first, end), last),
    ...mark("mark_not_af", start, Math.min(end, first)), ...mark("mark_not_af", Math.max(start, last), end),
  ];
}

export function removeEpisode() {
  const { start, seconds } = frame(), shown = episodes().filter(([from, to]) => to > start && from < start + seconds);
  const episode = shown.length === 1 ? shown[0] : episodeAt(here());
  return episode ? save(...mark("mark_not_af", ...episode)) : say("Go to the episode that you want to remove.");
}

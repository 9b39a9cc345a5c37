// What the page shows. Nothing here changes a result: only corrections.js saves.

const LONG_S = 15; // from here on, a recording gets an overview

export const state = {
  name: null,
  variants: [],
  recording: null, // its span and its time of day
  saved: null, // its corrections as they are in the file, and what a redo would bring back
  results: null, // null until it is measured
  traces: null, // the stretch around the screen. Its `view` is what it was asked for, and labels are drawn from that.
  problem: "", // why the last request failed
  isMeasuring: true, // the results are not yet those of the saved corrections
  isDrawing: true,
  changes: [], // the corrections that wait to be saved, oldest first
  failure: "", // why the first of those could not be saved
  start: 0,
  lead: "", // one that is only looked at; empty for the one that is measured
  beside: "",
  layout: "3x4",
  speed: 25, // mm/s
  gain: 10, // mm/mV
  waveGain: 0, // 0 fits the f-waves to their row
  zoom: 1,
  raw: false,
  subtracted: false,
  map: innerHeight >= 900,
  timeOfDay: true,
  trend: "",
  reach: 0, // of the overview, in seconds; 0 for all
  tool: "pan",
  cursor: null, // each point is { s, row, mv }, and on the paper also the `signal` that it stands on
  anchor: null, // where a stretch or a measurement began
  calipers: null,
  cycles: 1,
  onset: null, // the last one that the reader went to
};

export const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
export const sum = (values) => values.reduce((total, each) => total + each, 0);
export const isLong = () => state.recording !== null && state.recording.span[1] - state.recording.span[0] > LONG_S;
export const hasEpisodes = () => Boolean(state.results?.episodes || state.results?.windows.s.length);
export const episodes = () => state.results?.episodes ?? [];
export const corrections = () => state.saved?.corrections ?? [];
export const verdict = () => corrections().findLast(({ action }) => ["accept", "reject"].includes(action))?.action;
export const isSettled = () => !state.isMeasuring && !state.changes.length;
export const isNormalised = () => state.results?.values.quality_normalised > 0;

const shownLead = () => state.traces?.leads.find(({ name }) => name === state.traces.variants[0].lead);

// With several leads measured, a feature's name ends in the lead, and the values and flags are of the one in view.
export const valueOf = (values, name) => values?.[name] ?? values?.[`${name}_${shownLead()?.standard}`] ?? null;
export const measuredIn = () => (state.recording?.has_many_leads ? shownLead()?.name : state.results?.lead);

const joined = (first, second) => [...first, ...second.filter(({ name }) => !first.some((flag) => flag.name === name))];

// The flags of the values that are shown as measured. The row's own include those of other leads if no lead is clean.
export function flags() {
  const { flags: ofRow = [], flags_by_lead: byLead = {} } = state.results ?? {}, ofAnyLead = Object.values(byLead).flat();
  return joined(ofRow.filter(({ name }) => !ofAnyLead.some((flag) => flag.name === name)), byLead[shownLead()?.standard] ?? []);
}

// The lead whose f-waves are on the paper, if it is none that was measured.
export function leadOnlyLookedAt() {
  const { results, traces } = state, lead = shownLead();
  const isMeasured = lead?.name === results?.lead || lead?.standard in (results?.flags_by_lead ?? {});
  return results && traces?.view.lead && !isMeasured ? lead?.name : undefined;
}

// The flags of that lead, after those of the recording that no lead escapes.
export function flagsOfLookedAt() {
  const { values = {}, flags: raised = [] } = state.traces.variants[0];
  return joined(state.results.flags.filter(({ name }) => !(`flag_${name}` in values)), raised);
}

// afx measures V1 unless that is unusable. Says so if it had to take another lead.
export function fallbackInWords() {
  const { recording, results, traces } = state, v1 = traces?.leads.find(({ standard }) => standard === "V1");
  const isChosen = corrections().some(({ action }) => action === "lead");
  if (!v1 || !results?.lead || results.lead === v1.name || !recording.prefers_v1 || isChosen) return "";
  return `${v1.name} is flat, missing or too noisy, so afx took ${results.lead}.`;
}

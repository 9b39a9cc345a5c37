// What the page shows. Nothing here changes a result: only corrections.js saves.

const LONG_S = 15; // from here on, a recording gets an overview

export const state = {
  name: null,
  variants: [],
  recording: null, // its span, its time of day and its corrections
  results: null, // null until it is measured
  traces: null, // the stretch around the screen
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
  cursor: null, // each point is { s, row, mv }
  anchor: null, // where a stretch or a measurement began
  calipers: null,
  cycles: 1,
};

export const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
export const isLong = () => state.recording !== null && state.recording.span[1] - state.recording.span[0] > LONG_S;
export const hasEpisodes = () => Boolean(state.results?.episodes || state.results?.windows.s.length);
export const episodes = () => state.results?.episodes ?? [];
export const isNormalised = () => state.results?.values.quality_normalised > 0;

const shownLead = () => state.traces?.leads.find(({ name }) => name === state.traces.variants[0].lead);

// With several leads measured, a feature's name ends in the lead, and the values and flags are of the one in view.
export const valueOf = (values, name) => values?.[name] ?? values?.[`${name}_${shownLead()?.standard}`] ?? null;
export const measuredIn = () => (state.recording?.has_many_leads ? shownLead()?.name : state.results?.lead);

export function flags() {
  const whole = state.results?.flags ?? [], own = state.results?.flags_by_lead[shownLead()?.standard] ?? [];
  return [...whole, ...own.filter(({ name }) => !whole.some((flag) => flag.name === name))];
}

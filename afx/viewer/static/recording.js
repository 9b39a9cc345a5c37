// Open a recording, move in it, and keep the page in step with what the server has measured.

import { $, ask, fillMenu, say, tell } from "./dom.js";
import { hasTwelve, layoutOf } from "./leads.js";
import { loadList, showList } from "./list.js";
import { drawOverview } from "./overview.js";
import { showPanel } from "./panel.js";
import { BOX_MM, roundUp } from "./paper.js";
import { drawSpectrum } from "./spectrum.js";
import { drawPaper, frame } from "./stage.js";
import { clamp, hasEpisodes, isLong, state } from "./state.js";

export const REMEMBERED = ["layout", "speed", "gain", "zoom", "start"]; // in the address, for a reload
const STEPS = { episodes: "Looking for AF", pauses: "Finding beats", windows: "Measuring windows", beats: "Gathering beats" };
const turns = { recording: 0, results: 0, traces: 0 }; // an answer counts only if nothing was asked after it
let isFetching = false;

const busy = (what, value) => { document.body.dataset[what] = value; };

export function show() {
  const { traces, results, recording } = state, lead = traces?.variants[0].lead ?? state.lead;
  if (recording) tell(...(results?.problems ?? []), ...(traces?.problems ?? []));
  for (const id of ["raw", "subtracted", "map", "timeOfDay"]) $(id).ariaPressed = state[id];
  for (const id of ["speed", "gain", "waveGain", "reach"]) $(id).value = state[id];
  for (const button of traces ? $("layouts").children : []) {
    button.ariaPressed = button.value === layoutOf(traces);
    button.hidden = button.value.includes("x") && !hasTwelve(traces);
  }
  $("layouts").hidden = traces?.leads.length === 1;
  fillMenu($("lead"), (traces?.leads ?? []).map(({ name }) => [name, name]), lead);
  $("measure").hidden = !state.lead || results?.lead === state.lead || recording.has_many_leads;
  $("measure").textContent = `Measure ${state.lead} instead`;
  $("episode-tools").hidden = !hasEpisodes();
  drawOverview();
  drawPaper();
  showPanel();
  drawSpectrum();
}

export async function open(name, start) {
  const turn = ++turns.recording;
  turns.results++;
  turns.traces++;
  Object.assign(state, { name, recording: null, results: null, traces: null, lead: "", anchor: null, cursor: null, calipers: null, cycles: 1 });
  $("name").textContent = $("name").title = name;
  $("progress").hidden = true;
  for (const what of ["measuring", "drawing"]) busy(what, true);
  say("");
  tell();
  showList(true);
  show();
  const recording = await ask("recording", { name }).catch((error) => {
    if (turn !== turns.recording) return;
    for (const what of ["measuring", "drawing"]) busy(what, false);
    throw error;
  });
  if (turn !== turns.recording) return;
  state.recording = recording;
  show();
  // The paper comes first, since measuring takes the whole machine.
  await look(start ?? recording.span[0]).finally(() => turn === turns.recording && measure());
}

// The values stay faded until they are those of the corrections that are saved.
export async function measure() {
  const turn = ++turns.results, { name } = state;
  busy("measuring", true);
  let answer = await ask("results", { name });
  while (turn === turns.results && answer.progress) {
    const { step, done, total } = answer.progress, [words, bar] = $("progress").children;
    words.textContent = step in STEPS ? `${STEPS[step]}: ${done} of ${total}` : "Measuring";
    if (step in STEPS) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
    $("progress").hidden = false;
    answer = await ask("results", { name, wait: true });
  }
  if (turn !== turns.results) return;
  state.results = answer;
  $("progress").hidden = true;
  // The windows of a long recording are known only now.
  await Promise.all([hasEpisodes() || isLong() || !state.traces ? look(state.start) : show(), loadList()]);
  if (turn === turns.results) busy("measuring", false);
}

// With some time on both sides, so that a move shows signal at once. Raw leads are drawn about their medians.
export async function tracesAround(start, seconds) {
  const { name, lead, beside, raw } = state, traces = await ask("traces", { name, lead, beside, raw, start: start - seconds / 2, end: start + 1.5 * seconds });
  for (const each of raw ? traces.leads : []) {
    const sorted = Float64Array.from(each.mv.filter((mv) => mv !== null)).sort(), median = sorted[sorted.length >> 1];
    each.mv = each.mv.map((mv) => (mv === null ? null : mv - median));
  }
  return { ...traces, start };
}

export function withinRecording(start) {
  const [first, last] = state.recording.span;
  return clamp(start, first, Math.max(first, roundUp(last - frame().seconds, BOX_MM / state.speed)));
}

// The paper starts on a bold line. One request is under way at a time, so a held key queues no work.
export async function look(start = state.start) {
  if (!state.recording) return;
  const step = BOX_MM / state.speed;
  state.start = +withinRecording(Math.round(start / step) * step).toFixed(4);
  turns.traces++;
  busy("drawing", true);
  drawOverview();
  drawPaper();
  if (isFetching) return;
  isFetching = true;
  try {
    for (let turn; turn !== turns.traces && state.recording;) {
      turn = turns.traces;
      const traces = await tracesAround(state.start, frame().seconds).catch((error) => { if (turn === turns.traces) throw error; });
      if (turn === turns.traces) state.traces = traces;
    }
    const remembered = Object.fromEntries(["name", ...REMEMBERED].map((key) => [key, state[key]]));
    history.replaceState(null, "", `#${new URLSearchParams({ ...remembered, blind: $("blind").checked })}`);
    show();
  } finally {
    isFetching = false;
    if (state.recording) busy("drawing", false);
  }
}

// Open a recording, move in it, and keep the page in step with what the server has measured.

import { $, ask, fillMenu, say } from "./dom.js";
import { variantInWords } from "./format.js";
import { hasTwelve, layoutOf } from "./leads.js";
import { loadList, showList } from "./list.js";
import { drawOverview } from "./overview.js";
import { showPanel } from "./panel.js";
import { BOX_MM, roundUp } from "./paper.js";
import { drawSpectrum } from "./spectrum.js";
import { drawPaper, frame } from "./stage.js";
import { clamp, hasEpisodes, isLong, isSettled, state } from "./state.js";

export const REMEMBERED = ["layout", "speed", "gain", "zoom", "start"]; // in the address, for a reload
const STEPS = { episodes: "Looking for AF", pauses: "Finding beats", windows: "Measuring windows", beats: "Gathering beats" };
const WATCH_EVERY_MS = 2000;
const turns = { recording: 0, results: 0, traces: 0 }; // an answer counts only if nothing was asked after it
let fetching = null; // the promise of the traces that are under way

// The style fades the values while they are not those of the corrections.
export function showActivity() {
  Object.assign(document.body.dataset, { measuring: !isSettled(), drawing: state.isDrawing });
}

export function showProblems() {
  const { problem, saved, results, traces } = state;
  const problems = new Set([problem, ...[saved, results, traces].flatMap((each) => each?.problems ?? [])].filter(Boolean));
  Object.assign($("problems"), { textContent: [...problems].join(" "), hidden: !problems.size });
}

// A tool that is hidden is never in use.
export function showTools() {
  $("episode-tools").hidden = !hasEpisodes();
  const buttons = [...document.querySelectorAll("button[data-tool]")];
  if (buttons.find((button) => button.dataset.tool === state.tool).closest("[hidden]")) Object.assign(state, { tool: "pan", anchor: null });
  document.body.dataset.tool = state.tool;
  for (const button of buttons) button.ariaPressed = button.dataset.tool === state.tool;
}

export const leadInView = () => state.lead || (state.traces?.view.lead ? state.results?.lead : null) || state.traces?.variants[0].lead;

export function show() {
  const { traces, results, recording } = state;
  showActivity();
  showProblems();
  showTools();
  for (const id of ["raw", "subtracted", "map", "timeOfDay"]) $(id).ariaPressed = state[id];
  for (const id of ["speed", "gain", "waveGain", "reach"]) $(id).value = state[id];
  for (const button of traces ? $("layouts").children : []) {
    button.ariaPressed = button.value === layoutOf(traces);
    button.hidden = button.value.includes("x") && !hasTwelve(traces);
  }
  $("layouts").hidden = traces?.leads.length === 1;
  fillMenu($("lead"), (traces?.leads ?? []).map(({ name }) => [name, name]), leadInView());
  fillMenu($("beside"), [["", "nothing"], ...state.variants.slice(1).map((name) => [name, variantInWords(name)])], state.beside);
  $("measure").hidden = !state.lead || results?.lead === state.lead || recording?.has_many_leads;
  $("measure").textContent = `Measure ${state.lead} instead`;
  drawOverview();
  drawPaper();
  showPanel();
  drawSpectrum();
}

export function open(name, start = 0) {
  for (const what of Object.keys(turns)) turns[what]++;
  const ofTheLast = { recording: null, saved: null, results: null, traces: null, anchor: null, cursor: null, calipers: null, onset: null };
  Object.assign(state, ofTheLast, { name, start, lead: "", problem: "", cycles: 1, isMeasuring: true, isDrawing: true });
  $("name").textContent = $("name").title = name;
  $("progress").hidden = true;
  if (!state.changes.length) say("");
  showList(true);
  show();
  return refresh();
}

// Fetch all that rests on the corrections: their list, the paper and the values.
export async function refresh() {
  const turn = ++turns.recording, { name } = state, isLatest = () => turn === turns.recording;
  if (name === null) return;
  turns.results++;
  state.isMeasuring = true;
  showActivity();
  try {
    const saved = await ask("corrections", { name });
    if (!isLatest()) return;
    Object.assign(state, { saved, problem: "" });
    const recording = state.recording ?? await ask("recording", { name });
    if (!isLatest()) return;
    state.recording = recording;
    show();
    // The paper comes first, since measuring takes the whole machine.
    await look().catch((error) => { state.problem = error.message; });
    if (isLatest()) await measure();
    if (isLatest()) state.isMeasuring = false;
  } catch (error) {
    if (!isLatest()) return;
    // Values from before the last correction must not pass for current ones.
    Object.assign(state, { results: null, isMeasuring: false, isDrawing: false });
    show();
    throw error;
  } finally {
    if (isLatest()) await loadList().finally(showActivity);
  }
}

// Another tab or a spreadsheet may change the file. Returns whether it had.
export async function catchUp() {
  const turn = turns.recording, { name, saved } = state;
  if (!saved || !isSettled()) return false;
  const inFile = await ask("corrections", { name });
  if (turn !== turns.recording || !isSettled() || JSON.stringify(inFile) === JSON.stringify(saved)) return false;
  say("The corrections were changed elsewhere.");
  await refresh();
  return true;
}

// A failure is shown until the file can be read again.
export async function watchFile() {
  let failure = "";
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, WATCH_EVERY_MS));
    if (document.hidden) continue;
    const before = failure;
    failure = await catchUp().then(() => "", (error) => error.message);
    if (failure || state.problem === before) state.problem = failure;
    showProblems();
  }
}

async function measure() {
  const turn = ++turns.results, { name } = state;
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
  await (hasEpisodes() || isLong() || !state.traces ? look() : show());
}

// With some time on both sides, so that a move shows signal at once. Raw leads are drawn about their medians.
export async function tracesAround(start, seconds) {
  const { name, lead, beside, raw } = state, view = { lead, beside, raw }, span = [start - seconds / 2, start + 1.5 * seconds];
  const traces = await ask("traces", { name, ...view, start: span[0], end: span[1] });
  for (const each of raw ? traces.leads : []) {
    const sorted = Float64Array.from(each.mv.filter((mv) => mv !== null)).sort(), median = sorted[sorted.length >> 1];
    each.mv = each.mv.map((mv) => (mv === null ? null : mv - median));
  }
  return { ...traces, start, span, view };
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
  state.isDrawing = true;
  showActivity();
  drawOverview();
  drawPaper();
  return (fetching ??= fetchTraces());
}

async function fetchTraces() {
  try {
    for (let turn; turn !== turns.traces && state.recording;) {
      turn = turns.traces;
      const traces = await tracesAround(state.start, frame().seconds).catch((error) => { if (turn === turns.traces) throw error; });
      if (turn === turns.traces) Object.assign(state, { traces, problem: "" });
    }
    const remembered = Object.fromEntries(["name", ...REMEMBERED].map((key) => [key, state[key]]));
    history.replaceState(null, "", `#${new URLSearchParams({ ...remembered, hide: $("blind").checked })}`);
    show();
  } finally {
    fetching = null;
    if (state.recording) state.isDrawing = false;
    showActivity();
  }
}

// The page's state, and what the mouse and the keys do. Users' names are only ever set as text.

import { clock, drawOverview, drawSpectrum, drawTraces, timeAt } from "./plots.js";

const $ = (id) => document.getElementById(id);
const SHORTEST_S = 1, LONGEST_S = 60, FIRST_S = 10, SNAP_S = 0.06, LISTED = 300;
const TOOL_KEYS = { p: "pan", a: "add_beat", m: "move_beat", d: "delete_beat", x: "exclude" };
const state = { records: [], variants: [], name: null, recording: null, traces: null, view: [0, FIRST_S] };
const turns = { recording: 0, traces: 0 }; // an answer counts only if nothing was asked after it

function element(tag, text = "", properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), { textContent: text }, properties);
  made.append(...children);
  return made;
}

async function ask(path, query, body) {
  const options = body && { method: "POST", body: JSON.stringify(body), keepalive: true };
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, options).catch(() => {
    throw new Error("afx view has stopped, so nothing more is saved. Start it again, and open its new address.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function tell(...problems) {
  $("problems").textContent = [...new Set(problems)].join(" ");
  $("problems").hidden = !problems.length;
}

// The list

const matching = () => state.records.filter(({ name }) => name.toLowerCase().includes($("search").value.toLowerCase()));

async function loadList() {
  const listing = await ask("records", { blind: $("blind").checked });
  Object.assign(state, { records: listing.records, variants: listing.variants });
  $("title").textContent = listing.title;
  $("file").textContent = `Saved at once to ${listing.file}. Give that file to a run to apply it.`;
  if (!$("beside").length) $("beside").append(new Option("nothing", ""), ...listing.variants.slice(1).map((name) => new Option(name, name)));
  showList();
}

function showList() {
  const records = matching(), place = Math.max(0, records.findIndex(({ name }) => name === state.name));
  const first = Math.max(0, place - LISTED / 2);
  $("records").replaceChildren(...records.slice(first, first + LISTED).map((record) => {
    const marks = [record.label, record.verdict && `${record.verdict}ed`, record.corrections && `${record.corrections} saved`];
    return element("li", "", { ariaCurrent: record.name === state.name, onclick: () => open(record.name) },
      element("b", record.name), element("small", marks.filter(Boolean).join(" · ")),
      element("small", record.reasons.filter(Boolean).join(", "), { className: "reasons" }));
  }));
  $("count").textContent = `${place + 1} of ${records.length}. Those that need a look come first.`;
  document.querySelector('[aria-current="true"]')?.scrollIntoView({ block: "nearest" });
}

function step(by) {
  const records = matching(), next = records[records.findIndex(({ name }) => name === state.name) + by];
  if (next) return open(next.name);
}

// One recording

async function open(name, view) {
  Object.assign(state, { name, recording: null, traces: null });
  turns.traces++;
  $("name").textContent = name;
  for (const id of ["traces", "spectrum"]) Plotly.react($(id), [], { xaxis: { visible: false }, yaxis: { visible: false } }, { displayModeBar: false });
  for (const id of ["features", "flags", "corrections"]) $(id).replaceChildren();
  $("overview").hidden = true;
  showList();
  if (!(await loadRecording())) return;
  const start = state.recording.episodes[0]?.[0] ?? state.recording.span[0];
  await look(...(view ?? [start, start + FIRST_S]));
}

async function loadRecording() {
  const turn = ++turns.recording;
  document.body.dataset.measuring = true;
  const recording = await ask("recording", { name: state.name });
  if (turn !== turns.recording) return false;
  state.recording = recording;
  document.body.dataset.measuring = false;
  return true;
}

async function look(start, end) {
  if (!state.recording) return;
  const [first, last] = state.recording.span, turn = ++turns.traces;
  const width = Math.min(Math.max(end - start, SHORTEST_S), LONGEST_S, last - first);
  start = Math.min(Math.max((start + end - width) / 2, first), last - width);
  state.view = [start, start + width];
  history.replaceState(null, "", `#${new URLSearchParams({ name: state.name, view: state.view.map((time) => time.toFixed(2)), blind: $("blind").checked })}`);
  document.body.dataset.drawing = true;
  // With some time on both sides, so that a drag shows signal at once.
  const query = { name: state.name, start: start - width / 2, end: start + 1.5 * width, beside: $("beside").value };
  const traces = await ask("traces", query);
  if (turn !== turns.traces) return;
  state.traces = traces;
  await show();
  document.body.dataset.drawing = turn !== turns.traces;
}

async function show() {
  const { recording, traces, view } = state;
  if (!traces) return;
  const names = [state.variants[0], $("beside").value], lead = traces.variants[0].lead;
  tell(...recording.problems, ...traces.problems);
  $("lead").replaceChildren(...Object.keys(traces.ecg).map((name) => new Option(name, name, false, name === lead)));
  if (!lead) $("lead").selectedIndex = -1;
  $("flags").textContent = recording.flags.length ? `Flags: ${recording.flags.join(", ").replaceAll("_", " ")}` : "";
  showFeatures();
  showCorrections();
  $("overview").hidden = recording.span[1] - recording.span[0] <= LONGEST_S;
  if (!$("overview").hidden) await drawOverview($("overview"), recording, view);
  await drawSpectrum($("spectrum"), traces, recording.trend.s.length > 0);
  await drawTraces($("traces"), traces, { ...recording, view, names, alone: $("alone").checked });
  if (Math.abs($("traces").querySelector("svg").clientHeight - $("paper").clientHeight) > 1) await Plotly.Plots.resize($("traces"));
}

function showFeatures() {
  const { features, corrections, trend } = state.recording, [own, beside] = state.traces.variants, isLong = trend.s.length > 0;
  const columns = [
    ["recording", (row) => row.now],
    corrections.length > 0 && ["not corrected", (row) => row.before],
    isLong && ["this window", (row) => own.features?.[row.name]],
    beside && [isLong ? "window, beside it" : "beside it", (row) => beside.features?.[row.name]],
  ].filter(Boolean);
  const cell = (value, changed) => element("td", value == null ? "" : `${+value.toPrecision(4)}`, { className: changed ? "changed" : "", title: value ?? "" });
  $("features").replaceChildren(
    element("tr", "", {}, element("th", "Feature"), ...columns.map(([head]) => element("th", head))),
    ...features.map((row) => element("tr", "", { id: `feature-${row.name}` }, element("td", row.words),
      ...columns.map(([, value], place) => cell(value(row), place === 0 && row.now !== row.before)))),
  );
}

function showCorrections() {
  const { corrections } = state.recording, verdict = corrections.findLast(({ action }) => ["accept", "reject"].includes(action));
  $("corrections").replaceChildren(...corrections.map((each) => {
    const times = [each.start_s, each.end_s].filter((time) => time != null).map((time) => clock(time, 2)).join(" to ");
    const remove = element("button", "×", { title: "Take this back", onclick: () => change("undo", each) });
    return element("li", `${each.action.replace("_", " ")} ${times}${each.lead ?? ""}`, {}, remove);
  }));
  $("undo").disabled = !corrections.length;
  for (const id of ["accept", "reject"]) $(id).ariaPressed = verdict?.action === id;
}

// Corrections

// The trace follows at once. The features of a long recording take longer, and are faded meanwhile.
async function change(how, correction) {
  if (!state.recording || !correction) return;
  const { name, recording } = state;
  document.body.dataset.measuring = true;
  await ask(how, {}, { ...correction, record: name }).catch((error) => {
    document.body.dataset.measuring = false;
    throw new Error(`Not saved: ${error.message}`);
  });
  if (name !== state.name) return loadList();
  recording.corrections = how === "undo" ? recording.corrections.filter((each) => each !== correction) : [...recording.corrections, correction];
  await look(...state.view);
  await loadList();
  if (name === state.name && (await loadRecording())) await look(...state.view);
}

const nearestBeat = (time) => state.traces.beats.filter((beat) => Math.abs(beat - time) < Math.max(0.15, (state.view[1] - state.view[0]) / 100))
  .sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0];

// The largest deflection of the measured lead near a click.
function snapped(time) {
  const { s, mv } = state.traces.ecg[$("lead").value] ?? Object.values(state.traces.ecg)[0];
  const near = s.map((_, place) => place).filter((place) => Math.abs(s[place] - time) <= SNAP_S && mv[place] !== null);
  return s[near.sort((a, b) => Math.abs(mv[b]) - Math.abs(mv[a]))[0]] ?? time;
}

function correctionBy(action, from, to, dragged) {
  const [start_s, end_s] = [from, to].sort((a, b) => a - b).map((time) => +time.toFixed(3)), beat = nearestBeat(from);
  if (action === "add_beat") return { action, start_s: snapped(to) };
  if (dragged && action !== "move_beat") return { action, start_s, end_s };
  if (action === "delete_beat" && beat !== undefined) return { action, start_s: beat };
  if (action === "move_beat" && beat !== undefined && dragged) return { action, start_s: beat, end_s: +to.toFixed(3) };
  return tell(document.querySelector(`button[data-tool="${action}"]`).title + ".");
}

$("paper").onpointerdown = (down) => {
  const action = document.body.dataset.tool;
  if (action === "pan" || !state.traces || down.button) return;
  const time = (event) => Math.min(Math.max(timeAt($("paper"), event.clientX, state.view), state.view[0]), state.view[1]);
  $("paper").setPointerCapture(down.pointerId);
  $("paper").onpointermove = ({ clientX }) => {
    const left = Math.min(clientX, down.clientX) - $("paper").getBoundingClientRect().left;
    Object.assign($("selection").style, { left: `${left}px`, width: `${Math.abs(clientX - down.clientX)}px` });
    $("selection").hidden = false;
  };
  $("paper").onpointerup = (up) => {
    $("paper").onpointermove = $("paper").onpointerup = null;
    $("selection").hidden = true;
    change("correct", correctionBy(action, time(down), time(up), Math.abs(up.clientX - down.clientX) > 3));
  };
};

// The other controls

function choose(tool) {
  document.body.dataset.tool = tool;
  for (const button of $("tools").children) button.ariaPressed = button.dataset.tool === tool;
}

const width = () => state.view[1] - state.view[0];
const shift = (share) => look(...state.view.map((time) => time + share * width()));
const zoom = (share) => look(state.view[0] - share * width(), state.view[1] + share * width());
const actions = {
  earlier: () => shift(-0.8), later: () => shift(0.8), wider: () => zoom(0.5), closer: () => zoom(-0.25),
  undo: () => change("undo", state.recording?.corrections.at(-1)),
  accept: () => change("correct", { action: "accept" }), reject: () => change("correct", { action: "reject" }),
};
const keys = {
  ArrowDown: () => step(1), ArrowUp: () => step(-1), j: () => step(1), k: () => step(-1), ArrowLeft: actions.earlier, ArrowRight: actions.later,
  "+": actions.closer, "=": actions.closer, "-": actions.wider, u: actions.undo, y: actions.accept, n: actions.reject,
  ...Object.fromEntries(Object.entries(TOOL_KEYS).map(([key, tool]) => [key, () => choose(tool)])),
};
for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
for (const button of $("tools").children) button.onclick = () => choose(button.dataset.tool);
document.onkeydown = (event) => {
  const key = event.key.length > 1 ? event.key : event.key.toLowerCase();
  const action = event.ctrlKey || event.metaKey || event.altKey ? key === "z" && actions.undo : keys[key];
  if (!action || event.target.matches("select, input:not([type=checkbox])")) return;
  event.preventDefault();
  action();
};
document.onchange = (event) => event.target.blur(); // so that the keys work again
$("search").oninput = showList;
$("blind").onchange = () => Promise.all([loadList(), look(...state.view)]);
$("alone").onchange = show;
$("beside").onchange = () => look(...state.view);
$("lead").onchange = () => change("correct", { action: "lead", lead: $("lead").value });
$("time").onchange = () => {
  const time = $("time").value.split(":").reduce((sum, part) => 60 * sum + Number(part.replace(",", ".")), 0);
  return Number.isFinite(time) ? look(time, time + width()) : tell("Write the time in seconds, or as h:mm:ss.");
};
$("overview").onclick = (event) => {
  const time = timeAt($("overview"), event.clientX, state.recording.span);
  look(time - width() / 2, time + width() / 2);
};
window.onunhandledrejection = (event) => tell(event.reason.message);

const saved = new URLSearchParams(location.hash.slice(1));
$("blind").checked = saved.get("blind") === "true";
choose("pan");
await Plotly.newPlot($("traces"), [], {}, { displayModeBar: false });
$("traces").on("plotly_relayout", (changed) => {
  const [start, end] = [0, 1].map((side) => changed[`xaxis.range[${side}]`] ?? changed[`xaxis2.range[${side}]`]);
  if (start !== undefined) look(start, end);
});
async function begin() {
  await loadList();
  const isKnown = state.records.some(({ name }) => name === saved.get("name"));
  await open(isKnown ? saved.get("name") : state.records[0].name, isKnown ? saved.get("view")?.split(",").map(Number) : undefined);
}
begin();

// The controls and their keys.

import { measureLead, redo, save, takeBack, undo } from "./corrections.js";
import { $, Problem, element, say } from "./dom.js";
import { goToOnset, removeEpisode } from "./episodes.js";
import { timeIn } from "./format.js";
import { isListed, loadList, neighbour, showList } from "./list.js";
import { decisions } from "./panel.js";
import { savePdf } from "./print.js";
import { discard, resume } from "./queue.js";
import { REMEMBERED, leadInView, look, open, show, showProblems, watchFile } from "./recording.js";
import { drawOverlay, drawPaper, frame } from "./stage.js";
import { clamp, state } from "./state.js";
import { cancel, changeRow, choose, jump, listenToMouse, nudge, setPoint } from "./tools.js";

const ZOOMS = [0.25, 0.34, 0.5, 0.7, 1, 1.4, 2, 3, 4];
const valuesOf = (id) => [...$(id).children].filter((each) => !each.hidden).map((each) => each.value);
const redraw = (changes) => { Object.assign(state, changes); show(); };
const refetch = (changes) => { redraw(changes); return look(); };
const next = (values, now, by = 1) => values.at((values.indexOf(String(now)) + by) % values.length);
const step = (by) => neighbour(by) !== undefined && open(neighbour(by));
const turnPage = (by) => look(state.start + by * Math.max(0.2, 0.8 * frame().seconds));

// About the calipers if they are out, and otherwise about the middle.
function zoom(by) {
  const { start, seconds } = frame(), own = state.calipers?.[0].s, centre = own > start && own < start + seconds ? own : start + seconds / 2;
  state.zoom = ZOOMS[clamp(ZOOMS.indexOf(state.zoom) + by, 0, ZOOMS.length - 1)];
  return look(centre - frame().seconds / 2);
}

function lookAtLead(lead) {
  const isMeasured = lead === state.results?.lead;
  say(isMeasured ? "" : `Looking at ${lead} changes no result.`);
  return refetch({ lead: isMeasured ? "" : lead, calipers: null });
}

function goTo(time) {
  state.cursor = { row: "lead 0", mv: 0, ...state.cursor, s: time };
  return look(Math.floor(5 * time) / 5);
}

// What each menu does with its new value.
const menus = {
  speed: (value) => refetch({ speed: +value }),
  gain: (value) => redraw({ gain: +value }),
  waveGain: (value) => redraw({ waveGain: +value }),
  reach: (value) => redraw({ reach: +value }),
  trend: (trend) => redraw({ trend }),
  beside: (beside) => refetch({ beside }),
  lead: lookAtLead,
};

function cycle(id, by) {
  if (!$(id).length) return say("There is nothing to choose among yet.");
  return menus[id](next(valuesOf(id), id === "lead" ? leadInView() : state[id], by));
}

const setLayout = (layout) => redraw({ layout, calipers: null, anchor: null });

const buttons = {
  earlier: () => turnPage(-1),
  later: () => turnPage(1),
  wider: () => zoom(-1),
  closer: () => zoom(1),
  raw: () => refetch({ raw: !state.raw, subtracted: false }),
  subtracted: () => refetch({ subtracted: !state.subtracted, raw: false }),
  map: () => redraw({ map: !state.map }),
  timeOfDay: () => redraw({ timeOfDay: !state.timeOfDay }),
  onset: () => goToOnset(1),
  "earlier-onset": () => goToOnset(-1),
  remove: removeEpisode,
  measure: () => (state.recording?.has_many_leads ? say("This run measures several leads, so there is none to choose.") : measureLead()),
  undo,
  redo,
  discard,
  accept: () => save({ action: "accept" }),
  reject: () => save({ action: "reject" }),
  pdf: savePdf,
  sort: async () => { await loadList(true); showList(true); },
  help: () => $("keys").showModal(),
};

// Each has its keys, how the help writes them, and what it does. A capital letter is one with Shift.
const tool = (key, name, words) => [{ [key]: () => choose(name) }, key.toUpperCase(), words];
const KEYS = {
  Move: [
    [{ ArrowUp: () => step(-1), ArrowDown: () => step(1), k: () => step(-1), j: () => step(1) }, "↑ ↓", "Previous, next recording"],
    [{ ArrowLeft: buttons.earlier, ArrowRight: buttons.later }, "← →", "Earlier, later"],
    [{ Home: () => look(0), End: () => look(Infinity) }, "Home End", "Start, end"],
    [{ "+": buttons.closer, "=": buttons.closer, "-": buttons.wider }, "+ −", "Magnify the paper"],
    [{ g: () => $("time").select() }, "G", "Go to a time"],
    [{ o: buttons.onset, O: buttons["earlier-onset"] }, "O ⇧O", "Next, previous onset of AF"],
    [{ "/": () => $("search").select() }, "/", "Find a recording"],
    [{ q: buttons.sort }, "Q", "Sort the list by need"],
    [{ h: () => $("blind").click() }, "H", "Hide the labels"],
  ],
  Look: [
    [{ v: () => setLayout(next(valuesOf("layouts"), document.querySelector('#layouts [aria-pressed="true"]')?.value)) }, "V", "Layout"],
    [{ s: () => cycle("speed"), S: () => cycle("gain") }, "S ⇧S", "Speed, gain"],
    [{ r: buttons.raw }, "R", "Raw or filtered"],
    [{ b: buttons.subtracted, B: () => cycle("beside") }, "B ⇧B", "What was subtracted, another canceller"],
    [{ l: () => cycle("lead"), L: () => cycle("lead", -1) }, "L ⇧L", "Next, previous lead"],
    [{ w: () => cycle("waveGain"), W: buttons.map }, "W ⇧W", "Gain, map of the f-waves"],
    [{ t: () => cycle("trend"), T: buttons.timeOfDay }, "T ⇧T", "Trend, time of day"],
    [{ z: () => cycle("reach") }, "Z", "Reach of the overview"],
    [{ P: savePdf }, "⇧P", "Save a PDF"],
  ],
  Measure: [
    tool("c", "calipers", "Calipers"),
    [{}, "⇧ arrows", "Move the cursor by 1 mm; with Alt or Ctrl by 0.1 mm"],
    [{ ",": () => jump(-1), ".": () => jump(1) }, ", .", "Cursor to a beat, or to an episode's end"],
    [{ PageUp: () => changeRow(-1), PageDown: () => changeRow(1) }, "PgUp PgDn", "Cursor to another row"],
    [{ Enter: (event) => setPoint(event.shiftKey) }, "Enter", "As a click at the cursor; with ⇧, begin a range"],
    [Object.fromEntries([..."123456789"].map((key) => [key, () => { state.cycles = +key; drawOverlay(); }])), "1…9", "Cycles between the calipers"],
    [{ Escape: cancel, p: () => choose("pan") }, "Esc P", "Cancel, pan"],
  ],
  Correct: [
    tool("a", "add_beat", "Add a beat"), tool("m", "move_beat", "Move a beat"), tool("d", "delete_beat", "Delete beats"), tool("x", "exclude", "Exclude a stretch"),
    [{ f: () => choose("mark_af"), F: () => choose("mark_not_af") }, "F ⇧F", "Mark AF, not AF"],
    tool("e", "move_episode", "Move an episode or its end"),
    [{ Delete: removeEpisode }, "Delete", "Remove the episode"],
    [{ M: buttons.measure }, "⇧M", "Measure the lead in view"],
    [{ y: buttons.accept, n: buttons.reject }, "Y N", "Accept, reject"],
    [{ u: undo, U: redo }, "U ⇧U", "Undo, redo"],
  ],
};
const actions = Object.assign({ "?": buttons.help }, ...Object.values(KEYS).flat().map(([own]) => own));
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const REPEATING = [...Object.keys(ARROWS), ..."jk,.+=-"]; // only keys that move act again while they are held

function actionOf(event) {
  const { target, shiftKey } = event, isModified = event.ctrlKey || event.metaKey || event.altKey;
  const key = /^[a-z]$/i.test(event.key) ? event.key[shiftKey ? "toUpperCase" : "toLowerCase"]() : event.key; // whatever Caps Lock says
  if ($("keys").open || (event.repeat && !REPEATING.includes(key))) return null;
  if (target.matches("select, input:not([type=checkbox])")) return key === "Escape" && (() => target.blur());
  if (key === "Enter" && target.matches("button")) return null;
  if (shiftKey && key in ARROWS) return () => nudge(...ARROWS[key].map((mm) => (isModified ? mm / 10 : mm)));
  return isModified ? { z: undo, Z: redo, y: redo }[key] : actions[key];
}

document.onkeydown = (event) => {
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  if (event.target.matches("button")) event.target.blur(); // or Enter would press it
  action(event);
};

// A control that the mouse used gives the keys back. One that Tab reached keeps them.
let isByMouse = false;
addEventListener("pointerdown", () => { isByMouse = true; }, true);
addEventListener("keydown", () => { isByMouse = false; }, true);
document.onclick = (event) => event.detail && event.target.closest("button")?.blur();
document.onchange = (event) => isByMouse && event.target.blur();

const ONCE_IN_A_DOUBLE_CLICK = ["undo", "redo", "remove", "accept", "reject", "pdf"];
for (const [id, action] of Object.entries(buttons)) $(id).onclick = ({ detail }) => (detail > 1 && ONCE_IN_A_DOUBLE_CLICK.includes(id)) || action();
for (const [id, action] of Object.entries(menus)) $(id).onchange = () => action($(id).value);
for (const button of $("layouts").children) button.onclick = () => setLayout(button.value);
for (const button of document.querySelectorAll("button[data-tool]")) button.onclick = () => { choose(button.dataset.tool); button.blur(); };
$("records").onpointerup = ({ target, button }) => !button && target.closest("li") && open(target.closest("li").dataset.name); // a click is lost if the list is redrawn during it
$("corrections").onclick = ({ target: { name, value }, detail }) => {
  const rows = decisions().find(([{ id }]) => id === value);
  if (!rows || detail > 1) return; // the second click of a double click would fall on the next row
  return name === "undo" ? takeBack(rows) : look(rows[0].start_s - frame().seconds / 3);
};
$("search").oninput = () => showList();
$("search").onkeydown = ({ key }) => {
  if (key !== "Enter" || !$("records").firstChild) return;
  $("search").blur();
  open($("records").firstChild.dataset.name);
};
$("time").onkeydown = (event) => {
  if (event.key !== "Enter" || !state.recording) return;
  const time = timeIn($("time").value), [first, last] = state.recording.span;
  if (!(time >= first && time <= last)) return say(Number.isNaN(time) ? "Write the time in seconds, or as h:mm:ss." : "The recording has no such time.");
  $("time").blur();
  goTo(time);
};
$("blind").onchange = () => Promise.all([loadList(true), look()]);
$("key-list").append(...Object.entries(KEYS).map(([title, rows]) => element("section", "", {}, element("h3", title),
  element("dl", "", {}, ...rows.flatMap(([, keys, words]) => [element("dt", "", {}, ...keys.split(" ").map((key) => element("kbd", key))), element("dd", words)])))));
onunhandledrejection = (event) => {
  state.problem = event.reason.message;
  showProblems();
  if (event.reason instanceof Problem) event.preventDefault();
};
listenToMouse();

let seconds = 0;
new ResizeObserver(() => requestAnimationFrame(() => {
  const isLonger = frame().seconds > seconds;
  seconds = frame().seconds;
  if (!state.traces) return drawPaper();
  return isLonger ? look() : show();
})).observe($("stage"));

async function begin() {
  const saved = new URLSearchParams(location.hash.slice(1));
  const allowed = { layout: valuesOf("layouts"), speed: valuesOf("speed"), gain: valuesOf("gain"), zoom: ZOOMS.map(String) };
  for (const key of REMEMBERED.filter((each) => allowed[each]?.includes(saved.get(each)))) state[key] = key === "layout" ? saved.get(key) : +saved.get(key);
  $("blind").checked = saved.get("hide") === "true";
  choose("pan");
  await loadList(true);
  watchFile();
  const isRemembered = isListed(saved.get("name"));
  await Promise.all([isRemembered ? open(saved.get("name"), +saved.get("start") || 0) : open(neighbour(1)), resume()]);
}
begin();

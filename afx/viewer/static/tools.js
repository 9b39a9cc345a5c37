// What the mouse and the keyboard's cursor do on the paper and in the overview.
// A tool takes one point or two. Two come from a drag, from two clicks, or from Enter pressed twice.

import { standOn } from "./calipers.js";
import { addBeat, deleteBeats, exclude, moveBeat } from "./corrections.js";
import { $, say } from "./dom.js";
import { mark, moveEpisode } from "./episodes.js";
import { drawOverview, secondsPerPixel, timeAt } from "./overview.js";
import { marginMm, shownSpan } from "./paper.js";
import { look, showTools, withinRecording } from "./recording.js";
import { drawOverlay, drawPaper, frame, pointAt, rows, scrollTo } from "./stage.js";
import { clamp, episodes, state } from "./state.js";

const ONE_POINT = ["add_beat", "delete_beat"], EPISODE_TOOLS = ["mark_af", "mark_not_af", "move_episode"];
const GRIP_PX = 8, HANDLE_PX = 16, DOUBLE_CLICK_MS = 400;
const SLIP_PX = 8, FINE_SLIP_PX = { pan: 3, calipers: 3, move_beat: 5 }; // a click may move this far without being a drag
let lastRelease = null, dragging = null; // the last release of the mouse, and what stops a drag that is under way

const buttonOf = (tool) => document.querySelector(`button[data-tool="${tool}"]`);
const pixelS = () => frame().dot / state.speed;
const gripS = () => GRIP_PX * pixelS();
const saves = () => !["pan", "calipers"].includes(state.tool);
const redraw = () => { drawOverlay(); drawOverview(); };

export function choose(tool) {
  if (buttonOf(tool).closest("[hidden]")) return say("Episodes are marked in long recordings, once those are measured.");
  Object.assign(state, { tool, anchor: null });
  lastRelease = null;
  showTools();
  say(tool === "pan" ? "" : buttonOf(tool).dataset.hint);
  redraw();
}

export function cancel() {
  dragging?.abort();
  if (!state.anchor) Object.assign(state, { calipers: null, cycles: 1 });
  choose(state.anchor ? state.tool : "pan");
}

// A correction reaches only as far as the signal on the paper. The calipers may also measure the pulse beside it.
function onPaper(point) {
  const s = clamp(point.s, ...shownSpan(frame()));
  return saves() && s !== point.s ? { ...point, s, isBeside: true } : point;
}

const OFF_SIGNAL = "That is beside the ECG. Click on the signal.";
const isOffSignal = (point) => saves() && (point.isBeside || point.s < state.recording.span[0]);

function begin(point) {
  state.anchor = point;
  say("Now the other end: click, or move the cursor and press Enter. Esc cancels.");
  redraw();
}

function finish(first, second) {
  const { tool } = state, [from, to] = [first, second].map(({ s }) => clamp(s, ...state.recording.span));
  const [start, end] = [Math.min(from, to), Math.max(from, to)];
  state.anchor = null;
  if (tool === "calipers") state.calipers = [{ ...first }, { ...second }];
  redraw();
  switch (tool) {
    case "add_beat": return second.isBeside ? say(OFF_SIGNAL) : addBeat(to);
    case "move_beat": return second.isBeside ? say(OFF_SIGNAL) : moveBeat(from, to, gripS());
    case "delete_beat": return deleteBeats(start, end, gripS());
    case "exclude": return exclude(start, end);
    case "move_episode": return moveEpisode(from, to, HANDLE_PX * (first.pixelS ?? pixelS()));
    case "calipers": return say(buttonOf(tool).dataset.hint);
    default: return mark(tool, start, end);
  }
}

// A click, or Enter.
export function setPoint(begins = false) {
  if (!state.traces || state.tool === "pan") return;
  const point = { ...cursor() };
  if (!state.anchor && isOffSignal(point)) return say(OFF_SIGNAL);
  if (state.anchor || (ONE_POINT.includes(state.tool) && !begins)) return finish(state.anchor ?? point, point);
  if (state.tool === "calipers") state.cycles = 1;
  begin(point);
}

// The keyboard's cursor

const withSignal = (point) => Object.assign(point, { signal: rows().find(({ id }) => id === point.row)?.signalAt(point.s) });

function cursor() {
  const { start, seconds, speed } = frame(), own = { s: start, row: rows()[0].id, mv: 0, ...state.cursor, isBeside: false };
  if (own.s < start - marginMm(speed) / speed || own.s > start + seconds) own.s = start;
  if (!rows().some(({ id }) => id === own.row)) Object.assign(own, { row: rows()[0].id, mv: 0 });
  return (state.cursor = withSignal(own));
}

// The paper follows it. Without a tool, it takes the calipers.
function moveCursor(change) {
  if (!state.traces) return;
  if (state.tool === "pan") choose("calipers");
  const { start, seconds, speed } = frame(), [first, last] = state.recording.span, margin = marginMm(speed) / speed;
  const own = cursor(), { s } = Object.assign(own, change(own, rows().find(({ id }) => id === own.row)));
  own.s = clamp(s, first - margin, last);
  withSignal(own);
  if (own.s > start + seconds || own.s < start - (start > first ? 0 : margin)) return look(own.s - seconds / 2);
  redraw();
}

export const nudge = (rightMm, upMm) => moveCursor((own, row) => ({ s: own.s + rightMm / state.speed, mv: own.mv + upMm / row.gain }));

// To the next beat or, with a tool for episodes, to the next end of one.
export const jump = (by) => moveCursor(({ s }) => {
  const times = EPISODE_TOOLS.includes(state.tool) ? episodes().flat() : state.traces.beats;
  return { s: (by > 0 ? times.find((time) => time > s + 1e-3) : times.findLast((time) => time < s - 1e-3)) ?? s };
});

export const changeRow = (by) => moveCursor((_, row) => {
  const next = state.anchor && state.tool === "calipers" ? row : rows()[rows().indexOf(row) + by] ?? row;
  scrollTo(next);
  return { row: next.id, mv: 0 };
});

// The mouse

function follow(target, down, onMove, onUp) {
  const { name } = state, slip = FINE_SLIP_PX[state.tool] ?? SLIP_PX;
  let isDrag = false;
  target.setPointerCapture(down.pointerId);
  // A drag ends with its recording, since the keys can open another.
  const stop = (dragging = new AbortController());
  const listen = (type, act) => target.addEventListener(type, (event) => (name === state.name ? act(event) : stop.abort()), { signal: stop.signal });
  listen("pointermove", (move) => {
    isDrag ||= Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) > slip;
    if (isDrag) onMove(move);
  });
  listen("pointerup", (up) => { stop.abort(); lastRelease = up; onUp(up, isDrag); });
  listen("pointercancel", () => { stop.abort(); choose(state.tool); });
}

const isSecondClick = (down) => lastRelease && down.timeStamp - lastRelease.timeStamp < DOUBLE_CLICK_MS
  && Math.hypot(down.clientX - lastRelease.clientX, down.clientY - lastRelease.clientY) <= SLIP_PX;

function useTool(target, down, pointOf) {
  if (saves() && isSecondClick(down)) return;
  const pressed = pointOf(down), isNear = (end) => end.row === pressed.row && Math.abs(end.s - pressed.s) < gripS() / 2;
  const areShown = state.calipers && rows().some((row) => standOn(row, state.calipers));
  const leg = state.tool === "calipers" && !state.anchor && areShown ? state.calipers.findLastIndex(isNear) : -1;
  if (state.tool === "calipers" && !state.anchor && leg < 0) state.cycles = 1;
  const from = state.anchor ?? (leg < 0 ? pressed : state.calipers[1 - leg]);
  follow(target, down, (move) => {
    Object.assign(state, { anchor: from, cursor: pointOf(move) });
    redraw();
  }, (up, isDrag) => {
    state.cursor = pointOf(up);
    if (isDrag || state.anchor) return finish(from, state.cursor);
    if (isOffSignal(pressed)) return say(OFF_SIGNAL);
    return ONE_POINT.includes(state.tool) ? finish(pressed, pressed) : begin(pressed);
  });
}

function pan(svg, down) {
  const { start, dot, speed } = frame();
  follow(svg, down, (move) => {
    state.start = withinRecording(start - ((move.clientX - down.clientX) * dot) / speed);
    drawPaper();
    drawOverview();
  }, (_, isDrag) => isDrag && look());
}

export function listenToMouse() {
  for (const svg of [$("ecg"), $("waves")]) {
    const pointOf = (event) => onPaper(pointAt(svg, event, state.tool === "calipers" ? state.anchor?.row : undefined));
    const isElsewhere = (event) => state.tool === "calipers" && state.anchor && pointOf(event).row !== state.anchor.row;
    svg.onpointerdown = (down) => {
      if (down.button || !state.traces) return;
      if (isElsewhere(down)) state.anchor = null;
      return state.tool === "pan" ? pan(svg, down) : useTool(svg, down, pointOf);
    };
    svg.onpointermove = (move) => {
      if (move.buttons || !state.traces || state.tool === "pan" || isElsewhere(move)) return;
      state.cursor = pointOf(move);
      redraw();
    };
    // A plain wheel scrolls the leads if they overflow, and otherwise moves in time.
    svg.addEventListener("wheel", (event) => {
      const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY), { dot, speed } = frame();
      if (event.ctrlKey || (!isSideways && svg.id === "ecg" && $("scroller").scrollHeight > $("scroller").clientHeight + 1)) return;
      event.preventDefault();
      const pixels = event.deltaX + event.deltaY;
      look(state.start + (Math.sign(pixels) * Math.max(5, Math.abs(pixels) * dot)) / speed);
    }, { passive: false });
  }
  $("plot").onpointerdown = (down) => {
    if (down.button || !state.traces) return;
    const goTo = (event) => look(timeAt(event) - frame().seconds / 2);
    if (![...EPISODE_TOOLS, "exclude"].includes(state.tool)) return follow($("plot"), down, goTo, goTo);
    const pointOf = (event) => ({ s: timeAt(event), row: "", mv: 0, pixelS: secondsPerPixel() }), from = pointOf(down);
    follow($("plot"), down, (move) => {
      Object.assign(state, { anchor: from, cursor: pointOf(move) });
      redraw();
    }, (up, isDrag) => (isDrag ? finish(from, pointOf(up)) : goTo(up)));
  };
}

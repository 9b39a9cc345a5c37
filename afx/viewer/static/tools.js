// What the mouse and the keyboard's cursor do on the paper and in the overview.
// A tool takes one point or two. Two come from a drag, from two clicks, or from Enter pressed twice.

import { save } from "./corrections.js";
import { $, say } from "./dom.js";
import { movedEpisode } from "./episodes.js";
import { drawOverview, secondsPerPixel, timeAt } from "./overview.js";
import { marginMm } from "./paper.js";
import { look, withinRecording } from "./recording.js";
import { drawOverlay, drawPaper, frame, pointAt, rows, scrollTo } from "./stage.js";
import { clamp, episodes, state } from "./state.js";

const ONE_POINT = ["add_beat", "delete_beat"], EPISODE_TOOLS = ["mark_af", "mark_not_af", "move_episode"];
const SNAP_S = 0.06, BEAT_REACH_S = 0.15, GRIP_PX = 8, DRAG_PX = 3;

const buttonOf = (tool) => document.querySelector(`button[data-tool="${tool}"]`);
const gripS = () => (GRIP_PX * frame().dot) / state.speed;
const redraw = () => { drawOverlay(); drawOverview(); };

export function choose(tool) {
  if (buttonOf(tool).closest("[hidden]")) return say("Episodes are marked in long recordings, once those are measured.");
  Object.assign(state, { tool, anchor: null });
  document.body.dataset.tool = tool;
  for (const button of document.querySelectorAll("button[data-tool]")) button.ariaPressed = button.dataset.tool === tool;
  say(tool === "pan" ? "" : buttonOf(tool).dataset.hint);
  redraw();
}

export function cancel() {
  if (!state.anchor) Object.assign(state, { calipers: null, cycles: 1 });
  choose(state.anchor ? state.tool : "pan");
}

const nearestBeat = (time) => state.traces.beats.filter((beat) => Math.abs(beat - time) < Math.max(BEAT_REACH_S, gripS()))
  .sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0];

// The largest deflection of the shown lead near a time.
function snapped(time) {
  const { s, mv } = state.traces.leads.find(({ name }) => name === state.traces.variants[0].lead) ?? state.traces.leads[0];
  const near = s.map((_, place) => place).filter((place) => Math.abs(s[place] - time) <= SNAP_S && mv[place] !== null);
  return s[near.sort((a, b) => Math.abs(mv[b]) - Math.abs(mv[a]))[0]] ?? +time.toFixed(3);
}

function correctionsBy(action, from, to, slack) {
  const [start_s, end_s] = [from, to].sort((a, b) => a - b).map((time) => +time.toFixed(3)), beat = nearestBeat(from);
  if (action === "add_beat") return [{ action, start_s: snapped(to) }];
  if (action === "delete_beat" && start_s === end_s) return beat === undefined ? [] : [{ action, start_s: beat }];
  if (start_s === end_s) return [];
  if (action === "move_beat") return beat === undefined ? [] : [{ action, start_s: beat, end_s: +to.toFixed(3) }];
  return action === "move_episode" ? movedEpisode(from, to, slack) : [{ action, start_s, end_s }];
}

function begin(point) {
  state.anchor = point;
  say("Now the other end: click, or move the cursor and press Enter. Esc cancels.");
  redraw();
}

function finish(from, to) {
  const { tool } = state, [start, end] = [from, to].map(({ s }) => clamp(s, ...state.recording.span));
  state.anchor = null;
  if (tool === "calipers") state.calipers = [from, to];
  redraw();
  const corrections = tool === "calipers" ? [] : correctionsBy(tool, start, end, from.slack ?? gripS());
  return corrections.length ? save(...corrections) : say(buttonOf(tool).dataset.hint);
}

// A click, or Enter.
export function setPoint(begins = false) {
  if (!state.traces || state.tool === "pan") return;
  const point = cursor();
  if (state.anchor || (ONE_POINT.includes(state.tool) && !begins)) return finish(state.anchor ?? point, point);
  begin(point);
}

// The keyboard's cursor

function cursor() {
  const { start, seconds, speed } = frame(), own = { s: start, row: rows()[0].id, mv: 0, ...state.cursor };
  if (own.s < start - marginMm(speed) / speed || own.s > start + seconds) own.s = start;
  if (!rows().some(({ id }) => id === own.row)) Object.assign(own, { row: rows()[0].id, mv: 0 });
  return (state.cursor = own);
}

// The paper follows it. Without a tool, it takes the calipers.
function moveCursor(change) {
  if (!state.traces) return;
  if (state.tool === "pan") choose("calipers");
  const { start, seconds, speed } = frame(), [first, last] = state.recording.span, margin = marginMm(speed) / speed;
  const own = cursor(), { s } = Object.assign(own, change(own, rows().find(({ id }) => id === own.row)));
  own.s = clamp(s, first - margin, last);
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
  let isDrag = false;
  target.setPointerCapture(down.pointerId);
  const stop = new AbortController(), listen = (name, act) => target.addEventListener(name, act, { signal: stop.signal });
  listen("pointermove", (move) => {
    isDrag ||= Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) > DRAG_PX;
    if (isDrag) onMove(move);
  });
  listen("pointerup", (up) => { stop.abort(); onUp(up, isDrag); });
  listen("pointercancel", () => { stop.abort(); choose(state.tool); });
}

function useTool(target, down, pointOf) {
  const pressed = pointOf(down), isNear = (end) => end.row === pressed.row && Math.abs(end.s - pressed.s) < gripS() / 2;
  const leg = state.tool === "calipers" && !state.anchor && state.calipers ? state.calipers.findLastIndex(isNear) : -1;
  const from = state.anchor ?? (leg < 0 ? pressed : state.calipers[1 - leg]);
  follow(target, down, (move) => {
    Object.assign(state, { anchor: from, cursor: pointOf(move) });
    redraw();
  }, (up, isDrag) => {
    state.cursor = pointOf(up);
    if (isDrag || state.anchor || ONE_POINT.includes(state.tool)) return finish(isDrag || state.anchor ? from : state.cursor, state.cursor);
    begin(pressed);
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
    const pointOf = (event) => pointAt(svg, event, state.tool === "calipers" ? state.anchor?.row : undefined);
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
    const pointOf = (event) => ({ s: timeAt(event), row: "", mv: 0, slack: GRIP_PX * secondsPerPixel() }), from = pointOf(down);
    follow($("plot"), down, (move) => {
      Object.assign(state, { anchor: from, cursor: pointOf(move) });
      redraw();
    }, (up, isDrag) => (isDrag ? finish(from, pointOf(up)) : goTo(up)));
  };
}

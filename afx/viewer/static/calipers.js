// What the tools draw over a sheet: the calipers, a stretch that is being chosen, and the keyboard's cursor.

import { amplitudeUnit, episodeEdges, shownSpan, xOf } from "./paper.js";
import { COLOURS, box, strokes, text } from "./shapes.js";
import { clamp, state, valueOf } from "./state.js";

const BEAT_TOOLS = ["add_beat", "move_beat", "delete_beat"];
const yOf = (row, point) => row.base - point.mv * row.gain;
const rowOf = (sheet, point) => sheet.rows.find(({ id }) => id === point?.row);
const ends = () => (state.tool === "calipers" && state.anchor && state.cursor ? [state.anchor, state.cursor] : state.calipers);

// afx's own, for the f-waves in a row.
function cycleS(row) {
  const hz = row.variant !== undefined && valueOf(state.traces.variants[row.variant].values, "dominant_frequency_hz");
  return hz ? 1 / hz : null;
}

function reading(row, [from, to]) {
  const whole = Math.abs(to.s - from.s), each = whole / state.cycles, ms = (seconds) => `${Math.round(1000 * seconds)} ms`;
  const isWaves = row.variant !== undefined, own = cycleS(row);
  return [
    state.cycles > 1 ? `${ms(whole)} ÷ ${state.cycles} = ${ms(each)}` : ms(whole),
    each >= 0.02 && `${Math.round(60 / each)} /min`,
    each >= 0.02 && isWaves && `${(1 / each).toFixed(1)} Hz`,
    `${Math.abs(to.mv - from.mv).toFixed(isWaves ? 3 : 2)} ${amplitudeUnit()}`,
    own && `afx's cycle ${ms(own)}`,
  ].filter(Boolean).join(" · ");
}

// Ticks that march on from a time, to see whether a rhythm keeps its step.
function marching(frame, origin, stepS, top, bottom, colour, role) {
  const [from, to] = shownSpan(frame), ticks = [];
  if (stepS * frame.speed < 6 * frame.dot) return [];
  for (let time = origin + Math.ceil((from - origin) / stepS) * stepS; time <= to; time += stepS) ticks.push([xOf(frame, time), top, xOf(frame, time), bottom]);
  return [strokes(ticks, colour, 1.2 * frame.dot, role)];
}

// Calipers show only while each leg stands on the signal that it was set on.
export const standOn = (row, points) => points.every((point) => point.row === row.id && point.signal === row.signalAt(point.s));

export function calipers(frame, sheet) {
  const points = ends(), row = sheet.rows.find((each) => points && standOn(each, points));
  if (!row) return [];
  const { dot } = frame, [x0, x1] = points.map(({ s }) => xOf(frame, s)), [y0, y1] = points.map((point) => yOf(row, point));
  if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > frame.width) return [];
  const [left, right, top, bottom] = [Math.min(x0, x1), Math.max(x0, x1), Math.min(y0, y1), Math.max(y0, y1)];
  const words = reading(row, points), half = (3.15 * words.length + 8) * dot, reach = 22 * dot, own = cycleS(row);
  const x = clamp((left + right) / 2, half, frame.width - half);
  // The words keep clear of the waves that are measured.
  const above = row.variant === undefined ? Math.min(top - reach, row.base - row.gain) : row.variant ? row.top : row.top / 2 + 11 * dot;
  const y = above > 20 * dot ? above - 7 * dot : Math.min(bottom + reach + 15 * dot, sheet.height - 6 * dot);
  const legs = [left, right].map((each) => [each, Math.min(top - reach, y), each, bottom + reach]), bars = [top, bottom].map((each) => [left - 4 * dot, each, right + 4 * dot, each]);
  return [
    ...marching(frame, points[0].s, Math.abs(points[1].s - points[0].s) / state.cycles, row.bottom - 7 * dot, row.bottom, COLOURS.tool, "marching"),
    ...(own ? marching(frame, points[0].s, own, row.bottom - 15 * dot, row.bottom - 8 * dot, COLOURS.waves[row.variant], "cycles") : []),
    strokes([...legs, ...bars], COLOURS.tool, 1.3 * dot, "calipers"),
    box(x - half, y - 13.5 * dot, x + half, y + 5 * dot, COLOURS.tool),
    text(words, x, y, 12 * dot, "#ffffff", { align: "middle", role: "reading" }),
  ];
}

// The grip at an episode's end.
function handle(x, y, dot) {
  const ribs = [-2, 2].map((side) => [x + side * dot, y - 9 * dot, x + side * dot, y + 9 * dot]);
  return [box(x - 7 * dot, y - 16 * dot, x + 7 * dot, y + 16 * dot, COLOURS.afWords, "handle"), strokes(ribs, "#ffffff", dot)];
}

export function overlay(frame, sheet) {
  const { anchor, cursor, tool, traces } = state, { dot } = frame, items = [], row = rowOf(sheet, cursor);
  const upright = (time) => [xOf(frame, time), 0, xOf(frame, time), sheet.height];
  if (BEAT_TOOLS.includes(tool)) items.push(strokes(traces.beats.filter((time) => time >= frame.start).map(upright), `${COLOURS.beat}70`, dot));
  if (tool === "move_episode") items.push(...episodeEdges(frame).flatMap(({ x }) => handle(x, sheet.height / 2, dot)));
  if (anchor && cursor && tool !== "calipers") items.push(box(xOf(frame, anchor.s), 0, xOf(frame, cursor.s), sheet.height, `${COLOURS.tool}22`, "chosen"));
  if (cursor && tool !== "pan") {
    const x = xOf(frame, cursor.s), y = row && yOf(row, cursor);
    items.push(strokes([upright(cursor.s), ...(row ? [[x - 9 * dot, y, x + 9 * dot, y]] : [])], `${COLOURS.tool}99`, dot, "cursor"));
  }
  return [...items, ...calipers(frame, sheet)];
}

// ECG paper: its grid, its calibration pulse, and a trace on it. Lengths are millimetres of paper.
//
// A frame is { start, seconds, speed, width, dot }: `dot` is the millimetres of one pixel, for texts and pens.
// A row is { id, top, base, bottom, gain, signalAt }: `signalAt` names what the row shows at a time.

import { COLOURS, box, line, strokes } from "./shapes.js";
import { clamp, corrections, episodes, isNormalised, state } from "./state.js";

export const BOX_MM = 5, PULSE_S = 0.2;

export const marginMm = (speed) => 2 * BOX_MM + PULSE_S * speed;
export const xOf = (frame, time) => marginMm(frame.speed) + (time - frame.start) * frame.speed;
export const timeOf = (frame, x) => frame.start + (x - marginMm(frame.speed)) / frame.speed;
export const shownSpan = (frame) => [frame.start, Math.min(frame.start + frame.seconds, state.recording.span[1])];
export const roundUp = (length, step) => Math.ceil(length / step - 1e-9) * step;
export const amplitudeUnit = () => (isNormalised() ? "unit" : "mV");

export function scaleInWords(traces) {
  const { speed, gain } = state, { raw } = traces?.view ?? state, unit = amplitudeUnit();
  return `${speed} mm/s, ${gain} mm/${unit}, ${raw ? "raw" : "filtered"}. A large box is ${(1000 * BOX_MM) / speed} ms by ${BOX_MM / gain} ${unit}.`;
}

export function grid({ width, dot }, height) {
  const every = (step, length) => Array.from({ length: Math.floor(length / step + 1e-9) + 1 }, (_, place) => place * step);
  const lines = (step) => [...every(step, width).map((x) => [x, 0, x, height]), ...every(step, height).map((y) => [0, y, width, y])];
  const fine = dot < 0.42 ? [strokes(lines(1), COLOURS.fine, 0.7 * dot, "small-boxes")] : [];
  return [box(0, 0, width, height, COLOURS.paper), ...fine, strokes(lines(BOX_MM), COLOURS.bold, (dot < 0.6 ? 1 : 0.5) * dot, "large-boxes")];
}

export function pulse({ speed, dot }, base, heightMm, colour, role) {
  const end = BOX_MM + PULSE_S * speed, top = base - heightMm;
  return line([BOX_MM - 2, BOX_MM, BOX_MM, end, end, end + 2], [base, base, top, top, base, base], colour, 1.2 * dot, role);
}

// The values of a signal from one time to another.
export const during = ({ s, mv }, [from, to]) => mv.filter((value, place) => value !== null && s[place] >= from && s[place] <= to);

// It ends at the edges of its row, so it never prints over another.
export function trace(frame, row, signal, [from, to], colour, pixels, role) {
  const first = signal.s.findIndex((time) => time >= from), stop = first < 0 ? first : signal.s.findLastIndex((time) => time <= to) + 1;
  const y = signal.mv.slice(first, stop).map((mv) => (mv === null ? null : row.base - mv * row.gain));
  const isInside = (place) => y[place] != null && y[place] >= row.top && y[place] <= row.bottom;
  const kept = y.map((own, place) => (own !== null && [place - 1, place, place + 1].some(isInside) ? clamp(own, row.top, row.bottom) : null));
  return line(signal.s.slice(first, stop).map((time) => xOf(frame, time)), kept, colour, pixels * frame.dot, role);
}

export function bands(frame, spans, top, bottom, fill, role) {
  const [from, to] = shownSpan(frame);
  return spans.filter(([start, end]) => end > from && start < to)
    .map(([start, end]) => box(xOf(frame, Math.max(start, from)), top, xOf(frame, Math.min(end, to)), bottom, fill, role));
}

export const excludedSpans = () => corrections().filter(({ action }) => action === "exclude").map((each) => [each.start_s, each.end_s]);

// The ends of episodes on the paper, but for those at the ends of the recording.
export function episodeEdges(frame) {
  const [from, to] = shownSpan(frame), [first, last] = state.recording.span;
  return episodes().flatMap((times) => times.map((time, end) => ({ time, x: xOf(frame, time), isOnset: !end })))
    .filter(({ time }) => time >= from && time <= to && time > first && time < last - 1e-3);
}

// What lies behind the traces of any sheet.
export const backdrop = (frame, height) => [
  ...grid(frame, height),
  strokes(episodeEdges(frame).map(({ x }) => [x, 0, x, height]), COLOURS.af, 2 * frame.dot, "episode-edges"),
  ...bands(frame, excludedSpans(), 0, height, COLOURS.excluded, "excluded"),
];

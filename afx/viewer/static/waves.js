// The sheet under the leads: the beats with their intervals, the f-waves, their map, and the time.

import { when } from "./format.js";
import { BOX_MM, amplitudeUnit, backdrop, bands, during, pulse, roundUp, shownSpan, trace, xOf } from "./paper.js";
import { COLOURS, area, box, strokes, text } from "./shapes.js";
import { clamp, episodes, state } from "./state.js";

const GAINS = [100, 50, 20, 10, 5], PULSE_MM = 10;
const BEATS_PX = 22, MAP_PX = 76, AXIS_PX = 18, DIGIT_PX = 6;
const HEAT = [[255, 255, 255], [198, 219, 239], [66, 146, 198], [8, 48, 107]];

// The millimetres that are not f-waves.
export const fixedHeight = ({ dot }, withMap) => roundUp(BEATS_PX * dot, BOX_MM) + (AXIS_PX + (withMap ? MAP_PX : 0)) * dot;

function fittingGain(frame, traces, heightMm) {
  const sizes = Float64Array.from(during(traces.variants[0].waves, [traces.start, traces.start + frame.seconds]), Math.abs).sort();
  const size = sizes[Math.floor(0.99 * sizes.length)] ?? 0.1;
  return GAINS.find((gain) => size * gain <= heightMm / 2 - 4 * frame.dot) ?? GAINS.at(-1);
}

// A triangle for each beat, under its RR intervals. If one interval has no room, none is given: the rest would read slow.
function beatRow(frame, { beats, rr_ms }, bottom) {
  const { dot, speed } = frame, [from, to] = shownSpan(frame), foot = bottom / 2 + 10 * dot, line = foot - 11 * dot;
  const shown = beats.map((time, place) => ({ time, x: xOf(frame, time), ms: rr_ms[place] })).filter(({ time }) => time >= from && time <= to);
  const intervals = shown.slice(1).filter(({ ms }) => ms !== null).map(({ x, ms }) => ({ words: `${ms}`, x, width: (ms / 1000) * speed }));
  const allFit = intervals.every(({ words, width }) => width >= (DIGIT_PX * words.length + 2) * dot);
  const label = allFit ? (dot < 0.4 ? "RR, ms" : "RR") : "Magnify the paper for the RR intervals";
  return [
    text(label, 3 * dot, line, 10 * dot, COLOURS.quiet, { role: "rr-name" }),
    ...shown.map(({ x }) => area([x - 4.5 * dot, x + 4.5 * dot, x], [foot, foot, foot - 9 * dot], COLOURS.beat, "beat")),
    ...(allFit ? intervals : []).map(({ words, x, width }) => text(words, x - width / 2, line, 10 * dot, COLOURS.quiet, { align: "middle", role: "rr" })),
  ];
}

// Of the columns that are on the screen.
function picture(frame, map, top, height) {
  const [from, to] = shownSpan(frame), first = map.s.findIndex((time) => time >= from), last = map.s.findLastIndex((time) => time <= to);
  if (first < 0 || last <= first) return [];
  const canvas = Object.assign(document.createElement("canvas"), { width: last - first + 1, height: map.hz.length });
  const colours = map.share.toReversed().flatMap((row) => row.slice(first, last + 1).flatMap((share) => {
    const at = clamp(share, 0, 0.999) * (HEAT.length - 1), [low, high] = HEAT.slice(Math.floor(at));
    return [...low.map((part, place) => part + (high[place] - part) * (at % 1)), 255];
  }));
  canvas.getContext("2d").putImageData(new ImageData(Uint8ClampedArray.from(colours), canvas.width), 0, 0);
  return [{ picture: canvas.toDataURL(), x: xOf(frame, map.s[first]), y: top, width: (map.s[last] - map.s[first]) * frame.speed, height, role: "map" }];
}

function mapRow(frame, maps, top) {
  const { dot } = frame, height = MAP_PX * dot, hz = maps[0]?.hz ?? [], x = xOf(frame, frame.start) - 5 * dot;
  const labels = [4, 8, 12].filter((each) => each > hz[0] && each < hz.at(-1)).map((each) => {
    const y = top + (height * (hz.at(-1) - each)) / (hz.at(-1) - hz[0]);
    return text(`${each} Hz`, x, y + 3.5 * dot, 10 * dot, COLOURS.quiet, { align: "end" });
  });
  return [...maps.flatMap((map) => picture(frame, map, top, height)), ...labels];
}

function timeAxis(frame, top) {
  const { dot, speed } = frame, [from, to] = shownSpan(frame), items = [];
  const step = [0.2, 1, 2, 5, 10].find((each) => each * speed > 72 * dot) ?? 30;
  for (let time = roundUp(from, step); time <= to + 1e-6; time += step) {
    const x = xOf(frame, time), align = x > frame.width - 28 * dot ? "end" : "middle";
    items.push(strokes([[x, top, x, top + 4 * dot]], COLOURS.quiet, dot));
    items.push(text(when(Math.abs(time), step < 1 ? 1 : 0), x, top + 14 * dot, 10.5 * dot, COLOURS.quiet, { align }));
  }
  return items;
}

export function waveSheet(frame, traces, rowMm, withMap) {
  const { dot } = frame, first = roundUp(BEATS_PX * dot, BOX_MM), gain = state.waveGain || fittingGain(frame, traces, rowMm), unit = amplitudeUnit();
  const methods = [state.variants[0], traces.view.beside];
  const rows = traces.variants.map(({ lead }, place) => {
    const top = first + place * rowMm, signalAt = () => `f-waves of ${lead}, ${methods[place]}`;
    return { id: `waves ${place}`, top, base: top + rowMm / 2, bottom: top + rowMm, gain, variant: place, signalAt };
  });
  const end = rows.at(-1).bottom, height = fixedHeight(frame, withMap) + rows.length * rowMm;
  const inAf = bands(frame, episodes(), 0, first, "#fdeecb", "episode");
  const items = [
    ...backdrop(frame, end), box(0, 0, frame.width, first, "#ffffff"), ...inAf,
    ...beatRow(frame, traces, first),
  ];
  traces.variants.forEach((variant, place) => {
    const row = rows[place], colour = COLOURS.waves[place];
    const words = variant.lead ? `${row.signalAt()}: ${gain} mm/${unit}, pulse ${PULSE_MM / gain} ${unit}` : "No f-waves here";
    const masked = bands(frame, variant.masked, row.top, row.bottom, COLOURS.masked, "masked");
    items.push(...masked);
    items.push(pulse(frame, row.base + PULSE_MM / 2, PULSE_MM, colour, "wave-pulse"), trace(frame, row, variant.waves, shownSpan(frame), colour, 1.2, "waves"));
    items.push(text(masked.length ? `${words}. Grey is left out.` : words, xOf(frame, frame.start) + 4 * dot, row.top + 12 * dot, 11 * dot, colour, { role: "wave-name" }));
  });
  items.push(...(withMap ? mapRow(frame, traces.maps, end) : []), ...timeAxis(frame, height - AXIS_PX * dot));
  return { rows, height, items };
}

// A long recording at a glance: its episodes, a tachogram, and the trend of one feature.

import { $, brushOf, fillMenu } from "./dom.js";
import { DAY_S, clockOffset, digits, isInSeconds, lasting, when } from "./format.js";
import { excludedSpans } from "./paper.js";
import { COLOURS } from "./shapes.js";
import { frame } from "./stage.js";
import { clamp, episodes, isLong, state } from "./state.js";

const LEFT = 52, RIGHT = 10, BAR = 9, AXIS = 16;
const STEPS_S = [2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, DAY_S];
let span = [0, 1], drawn = [];

const xOf = (time) => LEFT + ((time - span[0]) / (span[1] - span[0])) * ($("plot").clientWidth - LEFT - RIGHT);
export const secondsPerPixel = () => (span[1] - span[0]) / ($("plot").clientWidth - LEFT - RIGHT);
export const timeAt = ({ clientX }) => clamp(span[0] + (clientX - $("plot").getBoundingClientRect().left - LEFT) * secondsPerPixel(), ...span);

// A part of the recording moves only when the paper leaves it.
function shownSpan() {
  const [first, last] = state.recording.span, reach = Math.min(state.reach || Infinity, last - first);
  const holds = Math.abs(span[1] - span[0] - reach) < 1e-6 && span[0] >= first && span[1] <= last;
  if (holds && state.start >= span[0] && state.start < span[1]) return span;
  const start = clamp(state.start - reach / 2, first, last - reach);
  return [start, start + reach];
}

function limits(values, share) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const [low, high] = [1 - share, share].map((part) => sorted[Math.round(part * (sorted.length - 1))] ?? 0);
  const pad = 0.12 * (high - low || Math.abs(high) || 1);
  return [low - pad, high + pad];
}

// Dots in a lane, with two values and a name at its side.
function lane(brush, [top, bottom], times, values, { limits: [low, high], size, colour, label, name }) {
  const y = (value) => bottom - ((clamp(value, low, high) - low) / (high - low)) * (bottom - top - size) - size / 2;
  const left = xOf(span[0]), perSecond = 1 / secondsPerPixel();
  times.forEach((time, place) => {
    if (values[place] === null || time < span[0] || time > span[1]) return;
    brush.fillStyle = colour(place);
    brush.fillRect(left + (time - span[0]) * perSecond - size / 2, y(values[place]) - size / 2, size, size);
  });
  Object.assign(brush, { fillStyle: COLOURS.quiet, textAlign: "right" });
  for (const value of [0.15, 0.85].map((part) => low + part * (high - low))) brush.fillText(label(value), LEFT - 5, y(value) + 3.5);
  Object.assign(brush, { textAlign: "left", strokeStyle: "#ffffffdd", lineWidth: 3 });
  brush.strokeText(name, LEFT + 4, top + 10);
  brush.fillText(name, LEFT + 4, top + 10);
}

function timeAxis(brush, bottom) {
  const offset = clockOffset(), step = STEPS_S.find((each) => each / secondsPerPixel() > 64) ?? 7 * DAY_S;
  brush.textAlign = "center";
  for (let time = Math.ceil((span[0] + offset) / step) * step - offset; time <= span[1]; time += step) {
    const isMidnight = offset !== null && Math.round(time + offset) % DAY_S === 0 && time > 0;
    const words = offset !== null && step >= 60 ? when(time).slice(0, -3) : when(time);
    brush.fillStyle = "#1c253014";
    brush.fillRect(Math.round(xOf(time)), BAR, 1, bottom - BAR + 3);
    brush.fillStyle = COLOURS.quiet;
    brush.fillText(isMidnight ? `day ${1 + Math.round((time + offset) / DAY_S)}` : words, Math.min(xOf(time), xOf(span[1]) - 14), bottom + 13);
  }
}

function drawPlot() {
  const { brush, width, height } = brushOf($("plot")), { results, trend } = state, bottom = height - AXIS, values = results?.windows.values[trend];
  const middle = values ? BAR + 0.56 * (bottom - BAR) : bottom;
  const shade = (spans, top, end, colour) => {
    brush.fillStyle = colour;
    for (const [from, to] of spans.filter(([from, to]) => to > span[0] && from < span[1]).map((each) => each.map((time) => xOf(clamp(time, ...span))))) {
      brush.fillRect(from, top, Math.max(1, to - from), end - top);
    }
  };
  brush.font = `10.5px ${getComputedStyle(document.body).fontFamily}`;
  if (results?.episodes) shade([span], 0, BAR, "#e6eaef");
  shade(episodes(), 0, BAR, COLOURS.af);
  shade(episodes(), BAR, bottom, COLOURS.afTint);
  const handles = episodes().flat().map((time) => [time - 2 * secondsPerPixel(), time + 2 * secondsPerPixel()]);
  if (state.tool === "move_episode") shade(handles, 0, 2 * BAR, COLOURS.afWords);
  shade(excludedSpans(), 0, bottom, COLOURS.excluded);
  brush.fillStyle = "#d8dee6";
  for (const y of [middle, bottom]) brush.fillRect(LEFT, Math.round(y), width - LEFT - RIGHT, 1);
  timeAxis(brush, bottom);
  brush.textAlign = "right";
  if (results?.episodes) brush.fillText("AF", LEFT - 5, BAR - 0.5);
  brush.textAlign = "center";
  if (!results) brush.fillText("The RR intervals and the episodes show here once it is measured.", width / 2, bottom / 2);
  if (results?.rr.s.length) {
    const perPixel = secondsPerPixel(), ink = `rgba(17,24,31,${clamp(6 / perPixel, 0.1, 0.7)})`;
    const style = { limits: limits(results.rr.ms, 0.995), size: perPixel < 0.3 ? 3 : perPixel < 1 ? 2 : 1.3, colour: () => ink, label: (ms) => 10 * Math.round(ms / 10), name: "RR (ms)" };
    lane(brush, [BAR + 1, middle], results.rr.s, results.rr.ms, style);
  }
  if (values) {
    const colour = (place) => (results.windows.clean[place] ? COLOURS.waves[0] : "#aab3be"), size = secondsPerPixel() < 15 ? 4 : 2;
    const style = { limits: limits(values, 0.99), size, colour, label: (value) => digits(trend, value), name: `${results.features[trend]}; grey is flagged` };
    lane(brush, [middle + 1, bottom], results.windows.s, values, style);
  }
}

function cover(id, times) {
  $(id).hidden = !times;
  if (!times) return;
  const [from, to] = times.map((time) => xOf(clamp(time, ...span))).sort((a, b) => a - b);
  Object.assign($(id).style, { left: `${from}px`, width: `${to - from}px` });
}

export function drawOverview() {
  $("overview").hidden = !isLong();
  if (!isLong()) return;
  const { results, recording, anchor, cursor } = state, count = episodes().length;
  const names = Object.keys(results?.windows.values ?? {}).filter((name) => name in results.features);
  if (names.length && !names.includes(state.trend)) state.trend = names[0];
  fillMenu($("trend"), names.map((name) => [name, results.features[name]]), state.trend);
  $("trend").parentElement.hidden = !names.length;
  $("timeOfDay").hidden = recording.start_time_s === null || isInSeconds();
  $("reach").hidden = recording.span[1] - recording.span[0] <= 600;
  $("onset").parentElement.hidden = !results?.episodes;
  $("overview").className = isInSeconds() && !names.length ? "brief" : "";
  $("onset").disabled = $("earlier-onset").disabled = !count;
  const found = results?.episodes ? `, ${count || "no"} ${count === 1 ? "episode" : "episodes"} of AF` : "";
  $("summary").textContent = lasting(recording.span[1] - recording.span[0]) + found;
  span = shownSpan();
  const inputs = [results, state.saved, state.tool, state.trend, state.timeOfDay, ...span, $("plot").clientWidth, $("plot").clientHeight];
  if (inputs.some((each, place) => each !== drawn[place])) drawPlot();
  drawn = inputs;
  cover("here", [state.start, state.start + frame().seconds]);
  cover("chosen", anchor && cursor && state.tool !== "calipers" && [anchor.s, cursor.s]);
}

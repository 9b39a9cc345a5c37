// The spectrum that the dominant frequency was taken from, scaled to the band of the f-waves.

import { $ } from "./dom.js";
import { COLOURS, area, asSvg, box, line, resize, strokes, text } from "./shapes.js";
import { clamp, state, valueOf } from "./state.js";

const SIDE = 8, TOP = 16, BELOW = 18, BEYOND_HZ = 1.5, HEADROOM = 1.12;

export function drawSpectrum() {
  const variants = state.traces?.variants ?? [], band = variants[0]?.spectrum?.band;
  $("spectrum-section").hidden = !band;
  if (!band) return;
  const width = $("spectrum").parentElement.clientWidth, height = Math.round(0.42 * width), floor = height - BELOW;
  const [low, high] = [Math.max(0, band[0] - BEYOND_HZ), band[1] + BEYOND_HZ];
  const x = (hz) => SIDE + ((hz - low) / (high - low)) * (width - 2 * SIDE), y = (share) => floor - Math.min(share / HEADROOM, 1) * (floor - TOP);
  const curve = ({ hz, share }) => {
    const shown = (_, place) => hz[place] >= low && hz[place] <= high;
    return [hz.filter(shown).map(x), share.filter(shown).map(y)];
  };
  const unflattened = ([xs, ys]) => [xs, ys.map((own, place) => (Math.max(own, ys[place - 1] ?? TOP, ys[place + 1] ?? TOP) > TOP ? own : null))];
  const items = [box(x(low), TOP, x(band[0]), floor, "#f1f3f6"), box(x(band[1]), TOP, x(high), floor, "#f1f3f6")];
  variants.forEach(({ spectrum, values }, place) => {
    if (!spectrum) return;
    const colour = COLOURS.waves[place], [xs, ys] = curve(spectrum.chosen);
    const [peak, from, to] = ["", "low_", "high_"].map((end) => valueOf(values, `dominant_frequency_${end}hz`));
    if (!place && spectrum.plain) items.push(line(...unflattened(curve(spectrum.plain)), "#aab3be", 1, "plain"));
    if (!place && xs.length) items.push(area([xs[0], ...xs, xs.at(-1)], [floor, ...ys, floor], `${colour}22`));
    items.push(line(...unflattened([xs, ys]), colour, 1.6, "chosen"));
    if (!peak) return;
    if (from && to) items.push(box(x(Math.max(from, low)), floor - 4 - 5 * place, x(Math.min(to, high)), floor - 5 * place, colour));
    const label = variants.length > 1 ? [place ? width - SIDE : SIDE, place ? "end" : "start"] : [clamp(x(peak), 24, width - 24), "middle"];
    items.push(strokes([[x(peak), TOP, x(peak), floor]], colour, 1, "peak"), text(`${peak.toFixed(1)} Hz`, label[0], 11, 12, colour, { bold: true, align: label[1] }));
  });
  items.push(strokes([[x(low), floor, x(high), floor]], COLOURS.quiet, 1), text("Hz", width - 2, height - 3, 10.5, COLOURS.quiet, { align: "end" }));
  const step = high - low > 20 ? 5 : 2;
  for (let hz = step * Math.ceil(low / step); x(hz) < width - 26; hz += step) {
    items.push(strokes([[x(hz), floor, x(hz), floor + 4]], COLOURS.quiet, 1), text(`${hz}`, x(hz), height - 3, 10.5, COLOURS.quiet, { align: "middle" }));
  }
  resize($("spectrum"), width, height, 1);
  $("spectrum").replaceChildren(...items.map(asSvg));
  $("spectrum-note").hidden = !variants[0].spectrum.plain;
}

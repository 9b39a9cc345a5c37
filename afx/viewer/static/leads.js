// The sheet of the ECG's leads. All rows share one axis of time, so the columns of a layout follow each other.

import { variantInWords } from "./format.js";
import { BOX_MM, backdrop, during, episodeEdges, marginMm, pulse, roundUp, shownSpan, trace, xOf } from "./paper.js";
import { COLOURS, strokes, text } from "./shapes.js";
import { clamp, state, sum } from "./state.js";

const STANDARD = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
const FARTHEST_MV = 5; // from the baseline; an artefact gets no more room
const GAP_MM = 0.5, NAME_MM = 9; // above the baseline

export const hasTwelve = (traces) => STANDARD.every((name) => traces.leads.some((lead) => lead.standard === name));
export const layoutOf = (traces) => (hasTwelve(traces) || state.layout === "one" ? state.layout : "stacked");

// Rows of leads.
function arranged(traces) {
  const { leads } = traces, layout = layoutOf(traces), own = leads.find(({ name }) => name === (traces.variants[0].lead ?? traces.view.lead));
  if (layout === "stacked" || !leads.length) return leads.map((lead) => [lead]);
  if (layout === "one") return [[own ?? leads[0]]];
  const twelve = STANDARD.map((name) => leads.find((lead) => lead.standard === name)), count = layout === "3x4" ? 3 : 6;
  const rows = Array.from({ length: count }, (_, row) => twelve.filter((_, place) => place % count === row));
  const further = leads.filter((lead) => !twelve.includes(lead) && (layout !== "3x4" || lead !== own));
  return [...rows, ...(layout === "3x4" ? [[own ?? twelve[1]]] : []), ...further.map((lead) => [lead])];
}

function cells(frame, leads) {
  const [from, to] = shownSpan(frame), each = (to - from) / leads.length;
  return leads.map((lead, place) => ({ lead, span: [from + place * each, from + (place + 1) * each] }));
}

// The millimetres that each row needs above and below its baseline. They are those of the stretch that was asked
// for, so that rows stay put during a drag.
function needs(frame, traces) {
  return arranged(traces).map((leads) => {
    const values = cells({ ...frame, start: traces.start }, leads).flatMap(({ lead, span }) => during(lead, span));
    const farthest = (sign, leastMv) => state.gain * clamp(values.reduce((most, mv) => Math.max(most, sign * mv), 0), leastMv, FARTHEST_MV);
    return { leads, up: Math.max(farthest(1, 1) + GAP_MM, 14 * frame.dot), down: farthest(-1, 0.1) + GAP_MM };
  });
}

export const leastHeight = (frame, traces) => sum(needs(frame, traces).map(({ up, down }) => up + down + 1));

const rowOf = (leads, place, top, base, bottom) => ({ id: `lead ${place}`, leads, top, base, bottom, gain: state.gain });

// Spare room is shared. As far as there is room, the rows are evenly spaced and their baselines lie on bold lines.
function placed(needed, room) {
  const [up, down] = ["up", "down"].map((side) => Math.max(...needed.map((each) => each[side])));
  const pitch = BOX_MM * Math.floor(room / needed.length / BOX_MM), above = roundUp(up + Math.max(0, pitch - up - down - BOX_MM) / 2, BOX_MM);
  if (above + down <= pitch) {
    const first = BOX_MM * Math.floor((room - pitch * needed.length) / 2 / BOX_MM);
    return needed.map(({ leads }, place) => rowOf(leads, place, first + place * pitch, first + place * pitch + above, first + (place + 1) * pitch));
  }
  const spare = Math.max(0, room - sum(needed.map((each) => each.up + each.down)));
  const attempt = (step) => {
    const pad = Math.max(0, spare / needed.length - step) / 2;
    let top = 0;
    return needed.map((each, place) => {
      const base = roundUp(top + each.up + pad, step), row = rowOf(each.leads, place, top, base, base + each.down + pad);
      top = row.bottom;
      return row;
    });
  };
  const aligned = attempt(BOX_MM);
  return aligned.at(-1)?.bottom <= room ? aligned : attempt(1);
}

// The rows' needs, with the room between neighbours shrunk until all fit. Tall complexes may then cross, as on a printout.
function squeezed(needed, room) {
  const outer = needed[0].up + needed.at(-1).down, inner = sum(needed.map(({ up, down }) => up + down)) - outer;
  const factor = Math.min(1, (room - outer - needed.length) / inner), last = needed.length - 1;
  return needed.map((each, place) => ({ ...each, up: each.up * (place ? factor : 1), down: each.down * (place < last ? factor : 1) }));
}

// The lead that a row shows at a time. In a row of several, time off the paper belongs to none.
function leadAt(frame, leads, time) {
  if (leads.length === 1) return leads[0];
  const isOnPaper = time >= frame.start - marginMm(frame.speed) / frame.speed;
  return isOnPaper ? cells(frame, leads).find(({ span }) => time <= span[1])?.lead : undefined;
}

export function leadSheet(frame, traces, room, mayOverlap = false) {
  const needed = needs(frame, traces), rows = placed(mayOverlap ? squeezed(needed, room) : needed, room), height = Math.max(room, rows.at(-1)?.bottom ?? 0);
  const { dot } = frame, [own] = traces.variants, items = backdrop(frame, height);
  let legend = []; // once, and over the traces
  for (const row of rows) {
    const reach = mayOverlap ? { ...row, top: 0, bottom: height } : row;
    row.signalAt = (time) => `${leadAt(frame, row.leads, time)?.name}, ${traces.view.raw ? "raw" : "filtered"}`;
    items.push(pulse(frame, row.base, row.gain, COLOURS.ink, "pulse"));
    cells(frame, row.leads).forEach(({ lead, span }, column) => {
      const isOwn = lead.name === own.lead, x = xOf(frame, span[0]), y = Math.max(row.top + 12 * dot, row.base - NAME_MM);
      items.push(text(lead.name, x + 2 * dot, y, 12.5 * dot, isOwn ? COLOURS.waves[0] : COLOURS.ink, { bold: true, role: "lead-name" }));
      if (column) items.push(strokes([[x, row.base - 4, x, row.base - 1.5], [x, row.base + 1.5, x, row.base + 4]], COLOURS.ink, 1.2 * dot));
      if (isOwn && state.subtracted && !traces.view.raw) {
        const after = x + (8 * lead.name.length + 10) * dot, words = `Orange: what ${variantInWords(state.variants[0])} subtracted`;
        items.push(trace(frame, reach, own.subtracted, span, COLOURS.subtracted, 2.2, "subtracted"));
        legend = [text(words, after, y, 11 * dot, COLOURS.subtractedWords, { role: "legend" })];
      }
      items.push(trace(frame, reach, lead, span, isOwn ? COLOURS.ink : COLOURS.other, 1.1, "lead"));
    });
  }
  for (const { x, isOnset } of episodeEdges(frame)) {
    const style = { bold: true, align: isOnset ? "start" : "end", role: "edge" };
    items.push(text(isOnset ? "AF begins" : "AF ends", x + (isOnset ? 5 : -5) * dot, 13 * dot, 11 * dot, COLOURS.afWords, style));
  }
  return { rows, height, items: [...items, ...legend] };
}

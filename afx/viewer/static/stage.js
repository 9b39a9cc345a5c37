// The two sheets on the screen, and the way from a place on them to a time and a voltage.

import { overlay } from "./calipers.js";
import { $ } from "./dom.js";
import { layoutOf, leadSheet, leastHeight } from "./leads.js";
import { BOX_MM, marginMm, scaleInWords, timeOf } from "./paper.js";
import { asSvg, resize } from "./shapes.js";
import { clamp, state } from "./state.js";
import { fixedHeight, waveSheet } from "./waves.js";

const STRIP_MM = 265; // ten seconds at 25 mm/s, and the margin
const PIXELS_PER_MM = [2.4, 6], LONGEST_S = 60, WAVE_ROW_MM = [20, 50];
const LEAST_SHRUNK = 0.7;
let sheets = {}, shrunkBy = 0; // in pixels of a large box

// The paper grows with the window, to a whole number of pixels for a large box.
export function frame(fewer = shrunkBy) {
  const pixels = $("scroller").clientWidth, fitting = clamp(pixels / STRIP_MM, ...PIXELS_PER_MM);
  const box = Math.floor(BOX_MM * fitting * state.zoom), dot = BOX_MM / (box - (state.zoom === 1 ? fewer : 0)), { start, speed } = state;
  const seconds = ((pixels * BOX_MM) / box - marginMm(speed)) / speed;
  return { start, speed, dot, width: pixels * dot, seconds: clamp(Math.floor(5 * seconds + 1e-6) / 5, 0.2, LONGEST_S) };
}

const roomOf = ({ dot }) => ($("stage").clientHeight - $("wave-controls").offsetHeight - 1) * dot;
const spareMm = (own, traces) => roomOf(own) - fixedHeight(own, state.map) - leastHeight(own, traces);

// A layout in columns is read at a glance, so its paper shrinks a little if all rows then show.
function shrinking(traces) {
  if (state.zoom !== 1 || !layoutOf(traces).includes("x")) return 0;
  for (let fewer = 0; frame(0).dot / frame(fewer).dot >= LEAST_SHRUNK; fewer++) {
    if (spareMm(frame(fewer), traces) >= traces.variants.length * WAVE_ROW_MM[0]) return fewer;
  }
  return 0;
}

export function drawPaper() {
  const { traces } = state;
  shrunkBy = traces ? shrinking(traces) : 0;
  const own = frame();
  sheets = {};
  $("scale").textContent = scaleInWords(traces);
  if (traces) {
    const room = roomOf(own), spare = spareMm(own, traces) / (traces.variants.length + 0.6);
    const rowMm = Math.min(clamp(spare, ...WAVE_ROW_MM), Math.max(10, room / (2 + traces.variants.length)));
    const waves = waveSheet(own, traces, BOX_MM * Math.max(Math.floor(rowMm / BOX_MM), Math.ceil((45 * own.dot) / BOX_MM)), state.map);
    sheets = { ecg: leadSheet(own, traces, room - waves.height), waves };
  }
  for (const id of ["ecg", "waves"]) {
    if (sheets[id]) resize($(id), own.width, sheets[id].height, 1 / own.dot);
    $(id).firstElementChild.replaceChildren(...(sheets[id]?.items ?? []).map(asSvg));
  }
  drawOverlay();
}

export function drawOverlay() {
  for (const id of ["ecg", "waves"]) $(id).lastElementChild.replaceChildren(...(sheets[id] ? overlay(frame(), sheets[id]) : []).map(asSvg));
  $("reading").textContent = document.querySelector("svg .reading")?.textContent ?? "";
}

export const rows = () => Object.values(sheets).flatMap((sheet) => sheet.rows);

// A measurement stays in the row where it began.
export function pointAt(svg, { clientX, clientY }, rowId) {
  const own = frame(), corner = svg.getBoundingClientRect(), y = (clientY - corner.top) * own.dot, all = sheets[svg.id]?.rows ?? [];
  const row = all.find(({ id }) => id === rowId) ?? all.find(({ bottom }) => y <= bottom) ?? all.at(-1);
  const s = timeOf(own, (clientX - corner.left) * own.dot);
  return { s, row: row?.id, mv: row ? (row.base - y) / row.gain : 0, signal: row?.signalAt(s) };
}

export function scrollTo(row) {
  if (sheets.ecg.rows.includes(row)) $("scroller").scrollTop = row.base / frame().dot - $("scroller").clientHeight / 2;
}

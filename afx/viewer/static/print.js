// One page at true scale, in the layout of the screen. The server turns its shapes into a PDF.

import { calipers } from "./calipers.js";
import { ask, element, say } from "./dom.js";
import { when } from "./format.js";
import { leadSheet, leastHeight } from "./leads.js";
import { decisions, keyValues } from "./panel.js";
import { BOX_MM, marginMm, scaleInWords, shownSpan } from "./paper.js";
import { catchUp, tracesAround } from "./recording.js";
import { COLOURS, moved, text } from "./shapes.js";
import { fallbackInWords, flags, flagsOfLookedAt, isSettled, leadOnlyLookedAt, measuredIn, state, verdict } from "./state.js";
import { fixedHeight, waveSheet } from "./waves.js";

const WIDTH_MM = 297, A4_MM = 210, A3_MM = 420; // A4 lies on its side, and A3 stands upright
const WAVE_ROWS_MM = [25, 20, 15];
const LEAST_ROOM = 0.7; // of what the leads need to stay clear of each other
const STRIP_MM = 250, TOP_MM = 24, FOOT_MM = 12, DOT_MM = 0.22, LETTERS_IN_A_LINE = 175;

const cut = (words, most) => (words.length > most ? `${words.slice(0, most - 1)}…` : words);

function head(frame) {
  const { name, results } = state, count = decisions().length, other = leadOnlyLookedAt();
  const values = keyValues().map((each) => `${each.name} ${each.value} ${each.unit}${each.more.length ? ` (${each.more.join(", ")})` : ""}`);
  const source = measuredIn() && `Measured in ${measuredIn()}${results.windows.s.length ? ", as the median of windows" : ""}.`;
  const listed = (heading, raised) => raised.length && `${heading}: ${raised.map(({ title }) => title).join(", ")}.`;
  const raised = [listed("Flags", flags()), other && listed(`Flags of ${other}`, flagsOfLookedAt())];
  const notes = [verdict() === "reject" && "REJECTED on review.", source, fallbackInWords(), count && `${count} ${count === 1 ? "correction" : "corrections"}.`, ...raised, ...results.problems];
  return [
    text(cut(name, 70), 0, 12, 4.5, COLOURS.ink, { bold: true }),
    text(shownSpan(frame).map((time) => when(time, 1)).join(" to "), frame.width, 12, 3, COLOURS.ink, { align: "end" }),
    text(values.join("    "), 0, 17.3, Math.min(2.9, (2.6 * LETTERS_IN_A_LINE) / values.join("    ").length), COLOURS.ink),
    text(cut(notes.filter(Boolean).join(" "), LETTERS_IN_A_LINE), 0, 21.7, 2.6, COLOURS.quiet),
  ];
}

// A4 if the rows fit: first with lower f-waves, and then with leads whose tallest complexes may cross. Otherwise larger.
function pageFor(frame, traces) {
  const least = leastHeight(frame, traces);
  const page = (size, height, waveRow) => {
    const rest = TOP_MM + fixedHeight(frame, false) + traces.variants.length * waveRow + FOOT_MM;
    return { size, height, waveRow, room: height - rest };
  };
  const a4 = WAVE_ROWS_MM.map((waveRow) => page("A4", A4_MM, waveRow)), a3 = page("A3", A3_MM, WAVE_ROWS_MM[0]);
  const fitting = a4.find(({ room }) => room >= least);
  if (fitting) return fitting;
  if (a4.at(-1).room >= LEAST_ROOM * least) return { ...a4.at(-1), mayOverlap: true };
  const height = Math.ceil(A3_MM - a3.room + least + BOX_MM);
  return a3.room >= least ? a3 : page(`${WIDTH_MM} × ${height} mm`, height, a3.waveRow);
}

export async function savePdf() {
  await catchUp();
  if (!state.traces || !state.results || !isSettled()) return say("The PDF needs the values. Ask again once they are measured.");
  say("Making the PDF…");
  const { name, start, speed } = state, frame = { start, speed, seconds: STRIP_MM / speed, width: STRIP_MM + marginMm(speed), dot: DOT_MM };
  const traces = await tracesAround(start, frame.seconds);
  if (name !== state.name) return;
  const { size, height, waveRow, room, mayOverlap } = pageFor(frame, traces);
  const wholeBoxes = Math.max(BOX_MM * Math.floor(room / BOX_MM), Math.min(room, leastHeight(frame, traces)));
  const leads = leadSheet(frame, traces, wholeBoxes, mayOverlap), waves = waveSheet(frame, traces, waveRow, false);
  const items = [
    ...head(frame),
    ...moved([...leads.items, ...calipers(frame, leads)], 0, TOP_MM),
    ...moved([...waves.items, ...calipers(frame, waves)], 0, TOP_MM + leads.height),
    text(`${scaleInWords(traces)} Print on ${size} at 100 %.`, 0, height - 7.5, 2.8, COLOURS.ink),
    text("afx, for research", frame.width, height - 7.5, 2.6, COLOURS.quiet, { align: "end" }),
  ];
  const href = URL.createObjectURL(await ask("pdf", {}, { width: WIDTH_MM, height, items: moved(items, (WIDTH_MM - frame.width) / 2, 0) }));
  element("a", "", { href, download: `${name}${start ? ` ${Math.round(start)}s` : ""}.pdf` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  say(`The PDF is in your downloads. Print it on ${size} at 100 % for true scale.`);
}

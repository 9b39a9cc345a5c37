// One page at true scale, in the layout of the screen. The server turns its shapes into a PDF.

import { calipers } from "./calipers.js";
import { ask, element, say } from "./dom.js";
import { when } from "./format.js";
import { leadSheet, leastHeight } from "./leads.js";
import { keyValues } from "./panel.js";
import { BOX_MM, marginMm, scaleInWords, shownSpan } from "./paper.js";
import { tracesAround } from "./recording.js";
import { COLOURS, moved, text } from "./shapes.js";
import { flags, measuredIn, state } from "./state.js";
import { fixedHeight, waveSheet } from "./waves.js";

const WIDTH_MM = 297, HEIGHTS_MM = [210, 420]; // A4 on its side, or A3 upright
const STRIP_MM = 250, TOP_MM = 24, FOOT_MM = 12, WAVE_ROW_MM = 25, DOT_MM = 0.22, LETTERS_IN_A_LINE = 175;

const cut = (words, most) => (words.length > most ? `${words.slice(0, most - 1)}…` : words);

function head(frame) {
  const { name, results, recording } = state, count = recording.corrections.length;
  const values = keyValues().map((each) => `${each.name} ${each.value} ${each.unit}${each.more.length ? ` (${each.more.join(", ")})` : ""}`);
  const source = measuredIn() && `Measured in ${measuredIn()}${results.windows.s.length ? ", as the median of windows" : ""}.`;
  const raised = flags().length && `Flags: ${flags().map(({ title }) => title).join(", ")}.`;
  const notes = [source, count && `${count} ${count === 1 ? "correction" : "corrections"}.`, raised, ...results.problems];
  return [
    text(cut(name, 70), 0, 12, 4.5, COLOURS.ink, { bold: true }),
    text(shownSpan(frame).map((time) => when(time, 1)).join(" to "), frame.width, 12, 3, COLOURS.ink, { align: "end" }),
    text(values.join("    "), 0, 17.3, Math.min(2.9, (2.6 * LETTERS_IN_A_LINE) / values.join("    ").length), COLOURS.ink),
    text(cut(notes.filter(Boolean).join(" "), LETTERS_IN_A_LINE), 0, 21.7, 2.6, COLOURS.quiet),
  ];
}

export async function savePdf() {
  if (!state.traces || document.body.dataset.measuring === "true") return say("The PDF needs the values. Ask again once they are measured.");
  say("Making the PDF…");
  const { name, start, speed } = state, frame = { start, speed, seconds: STRIP_MM / speed, width: STRIP_MM + marginMm(speed), dot: DOT_MM };
  const traces = await tracesAround(start, frame.seconds);
  if (name !== state.name) return;
  const rest = TOP_MM + fixedHeight(frame, false) + traces.variants.length * WAVE_ROW_MM + FOOT_MM, least = leastHeight(frame, traces);
  const height = HEIGHTS_MM.find((each) => each >= rest + least) ?? Math.ceil(rest + least + BOX_MM);
  const leads = leadSheet(frame, traces, Math.max(least, BOX_MM * Math.floor((height - rest) / BOX_MM))), waves = waveSheet(frame, traces, WAVE_ROW_MM, false);
  const items = [
    ...head(frame),
    ...moved([...leads.items, ...calipers(frame, leads)], 0, TOP_MM),
    ...moved([...waves.items, ...calipers(frame, waves)], 0, TOP_MM + leads.height),
    text(`${scaleInWords()}${state.subtracted ? " Orange is what was subtracted." : ""} Print at 100 %.`, 0, height - 7.5, 2.8, COLOURS.ink),
    text("afx, for research", frame.width, height - 7.5, 2.6, COLOURS.quiet, { align: "end" }),
  ];
  const href = URL.createObjectURL(await ask("pdf", {}, { width: WIDTH_MM, height, items: moved(items, (WIDTH_MM - frame.width) / 2, 0) }));
  element("a", "", { href, download: `${name}${start ? ` ${Math.round(start)}s` : ""}.pdf` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  say("The PDF is in your downloads. Print it at 100 % for true scale.");
}

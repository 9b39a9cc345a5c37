// The values, the flags and the corrections beside the paper.

import { $, element } from "./dom.js";
import { digits, endsOf, lasting, range, variantInWords, when } from "./format.js";
import { amplitudeUnit } from "./paper.js";
import { corrections, fallbackInWords, flags, flagsOfLookedAt, leadOnlyLookedAt, measuredIn, state, valueOf, verdict } from "./state.js";

const ACTIONS = {
  add_beat: "Added a beat at", delete_beat: "Deleted the beat at", move_beat: "Moved a beat from", exclude: "Excluded", mark_af: "AF from",
  mark_not_af: "Not AF from", marks_only: "Only marks count from", lead: "Measure lead", accept: "Accepted", reject: "Rejected",
};

function inWords({ action, start_s, end_s, lead }) {
  const times = [start_s, end_s].filter((time) => time != null).map((time) => when(time, action.startsWith("mark") ? 1 : 2));
  return [action === "delete_beat" && end_s != null ? "Deleted the beats from" : ACTIONS[action], times.join(" to "), lead].filter(Boolean).join(" ");
}

// The guard around a moved or removed episode goes without saying.
export const decisionInWords = (rows) => rows.filter(({ action }) => action !== "marks_only" || rows.length === 1).map(inWords).join("; ");

// The saved corrections, as the rows of each decision.
export function decisions() {
  const byId = new Map();
  for (const row of corrections()) byId.set(row.id, [...(byId.get(row.id) ?? []), row]);
  return [...byId.values()];
}

// The few values that are read first, as { name, key, value, unit, more }. `key` is the column that a value rests on.
export function keyValues() {
  const { results, traces } = state, values = results?.values, own = (name) => valueOf(values, name);
  const card = (name, key, unit, ...more) => own(key) !== null && {
    name, key, unit, value: digits(key, own(key)), more: [range(key, endsOf(key).map(own)).replace(/.+/, `$& ${unit}`), ...more].filter(Boolean),
  };
  const pulse = results && (results.heart_rate_bpm ?? traces?.heart_rate_bpm), hz = own("dominant_frequency_hz"), read = own("quality_readable_s");
  const here = results?.windows.s.length && traces?.heart_rate_bpm, ratio = own("flutter_conduction_ratio");
  return [
    pulse && { name: "Heart rate", key: "mean_rr_s", value: pulse.toFixed(0), unit: "/min", more: [here ? `overall; ${here.toFixed(0)} in this window` : "mean"] },
    card("Atrial frequency", "dominant_frequency_hz", "Hz"),
    card("f-wave amplitude", "amplitude_mv", amplitudeUnit()),
    hz && { name: "Atrial cycle", key: "dominant_frequency_hz", value: (1000 / hz).toFixed(0), unit: "ms", more: [`${(60 * hz).toFixed(0)} /min`] },
    card("AF burden", "af_burden_percent", "%", read && `of ${lasting(read)} readable`),
    card("Flutter rate", "flutter_rate_per_min", "/min", ratio && `${ratio.toFixed(1)} waves a beat`),
  ].filter(Boolean);
}

const isDoubtful = (key) => flags().some((flag) => flag.doubts.includes(key));

function showKeyValues() {
  const { results } = state, windows = results?.windows.s.length;
  $("values-title").textContent = results && measuredIn() ? `Measured in ${measuredIn()}` : "";
  $("values-note").textContent = windows ? `median of windows${results.episodes?.length ? " in AF" : ""}, with the estimator's range` : "";
  Object.assign($("fallback"), { textContent: fallbackInWords(), hidden: !fallbackInWords() });
  $("key-values").replaceChildren(...keyValues().map(({ name, key, value, unit, more }) => element("div", "", { className: isDoubtful(key) ? "doubtful" : "" },
    element("small", name), element("b", value, {}, element("span", ` ${unit}`)), ...more.map((words) => element("small", words)))));
}

function showFlags() {
  const { results, traces } = state, other = leadOnlyLookedAt();
  const wasJudged = valueOf(other ? traces.variants[0].values : results?.values, "flag_noise") !== null;
  Object.assign($("flags-title"), { textContent: `Flags of ${other}${results?.windows.s.length ? " here" : ""}, which is not measured`, hidden: !other });
  const items = (other ? flagsOfLookedAt() : flags()).map(({ name, title, meaning, remedy }) =>
    element("li", "", { title: name }, element("b", `${title}. `), meaning, element("em", remedy)));
  const inWindows = !other && results?.windows.s.length > 0, here = inWindows ? traces?.variants[0].flags ?? [] : [];
  if (!items.length && wasJudged) items.push(element("li", inWindows ? "No quality flag for the whole." : "No quality flag.", { className: "clean" }));
  if (here.length) items.push(element("li", "", { className: "here" }, element("b", "This window: "), `${here.map(({ title }) => title).join(", ")}.`));
  $("flags").replaceChildren(...items);
}

const isOfAPart = () => state.traces?.window.some((time, end) => Math.abs(time - state.recording.span[end]) > 0.01);

function showFeatures() {
  const { results, traces } = state, other = leadOnlyLookedAt(), [own, beside] = traces?.variants ?? [], inWindows = results?.windows.s.length > 0;
  if (!results) return $("features").replaceChildren();
  const columns = [
    [inWindows ? "Whole" : "Value", results.values],
    corrections().length > 0 && [results.uncorrected_lead && results.uncorrected_lead !== results.lead ? `Not corrected, ${results.uncorrected_lead}` : "Not corrected", results.uncorrected],
    (other || inWindows) && [other ? `${other}${inWindows ? " here" : ""}` : "Here", own?.values],
    beside && [[variantInWords(traces.view.beside), other, isOfAPart() && "here"].filter(Boolean).join(", "), beside.values],
  ].filter(Boolean);
  const cell = (name, values = {}, place) => {
    const changed = !place && values[name] !== results.uncorrected[name], ends = columns.length < 3 && range(name, endsOf(name).map((end) => values[end]));
    return element("td", digits(name, values[name]), { className: changed ? "changed" : "", title: values[name] ?? "" }, ends && element("small", ends));
  };
  $("features").replaceChildren(
    element("tr", "", {}, element("th", "Feature"), ...columns.map(([head]) => element("th", head))),
    ...Object.entries(results.features).map(([name, words]) =>
      element("tr", "", { id: `feature-${name}`, className: isDoubtful(name) ? "doubtful" : "" }, element("td", words, { title: name }), ...columns.map(([, values], place) => cell(name, values, place)))),
  );
}

// viewer.js acts on the buttons, by the id of their decision.
function showCorrections() {
  const all = decisions();
  $("corrections-section").hidden = $("undo").disabled = !all.length;
  $("redo").disabled = !state.saved?.redo;
  for (const id of ["accept", "reject"]) $(id).ariaPressed = verdict() === id;
  const content = JSON.stringify(all.map((rows) => [rows[0].id, decisionInWords(rows)]));
  if (content === $("corrections").dataset.content) return; // keeps the focus
  $("corrections").dataset.content = content;
  $("corrections").replaceChildren(...all.map((rows) => element("li", "", {},
    element("button", decisionInWords(rows), { name: "go", value: rows[0].id, disabled: rows[0].start_s == null, title: "Go there" }),
    element("button", "×", { name: "undo", value: rows[0].id, title: "Take this back", ariaLabel: `Take back: ${decisionInWords(rows)}` }))));
}

export function showPanel() {
  showKeyValues();
  showFlags();
  showFeatures();
  showCorrections();
  const { traces } = state, lead = traces?.variants[0].lead, window = isOfAPart() && traces.window;
  $("spectrum-title").textContent = `Spectrum of ${lead}`;
  $("spectrum-time").textContent = window ? window.map((time) => when(time)).join(" to ") : "";
}

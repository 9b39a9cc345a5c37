// Where an added beat goes: to the point of its QRS complex that afx's other beats stand on.
// Any other point would falsify two RR intervals.

import { sum } from "./state.js";

const REACH_S = 0.06; // from the click
const QRS_S = Array.from({ length: 31 }, (_, place) => 0.004 * (place - 15)); // the times at which complexes are compared

// The place of the first sample that is not before a time.
function placeOf(times, time) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The signal around a time, about its mean, with one lead after the other.
const complexAt = (leads, time) => leads.flatMap(({ s, mv }) => {
  const values = QRS_S.map((offset) => mv[placeOf(s, time + offset - 1e-6)] ?? 0), mean = sum(values) / values.length;
  return values.map((value) => value - mean);
});

// The time near a click that correlates best with the mean complex. Without other beats, that of the largest deflection.
export function snapped({ leads, beats }, time) {
  const complexes = beats.map((beat) => complexAt(leads, beat));
  const template = complexes[0]?.map((_, place) => sum(complexes.map((complex) => complex[place])));
  const likeness = (at) => (template
    ? sum(complexAt(leads, at).map((value, place) => value * template[place]))
    : sum(leads.map(({ s, mv }) => mv[placeOf(s, at)] ** 2)));
  const candidates = leads[0].s.filter((at) => Math.abs(at - time) <= REACH_S).map((at) => ({ at, likeness: likeness(at) }));
  const [best] = candidates.sort((a, b) => b.likeness - a.likeness);
  return best?.likeness > 0 ? best.at : time;
}

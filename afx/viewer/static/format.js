// Times and values, to the digits that mean something.

import { state } from "./state.js";

export const DAY_S = 86400;
const UNIT = /_(hz|mv|ms|s|percent|bpm|per_min|db)(?=(_(I|II|III|aV[RLF]|V\d))?$)/;
const DECIMALS = { hz: 1, ms: 0, percent: 0, bpm: 0, per_min: 0, db: 1 };
const two = (x) => String(x).padStart(2, "0");

export function clock(seconds, decimals = 0) {
  const whole = +seconds.toFixed(decimals);
  const second = (whole % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${second}`;
}

export const isInSeconds = () => !state.recording || state.recording.span[1] <= 120;

// What turns a time of the file into the time of day, if that is shown.
export const clockOffset = () => (state.timeOfDay && !isInSeconds() ? state.recording.start_time_s : null);

export function when(seconds, decimals = 0) {
  if (isInSeconds()) return `${+seconds.toFixed(decimals)} s`;
  const offset = clockOffset();
  return offset === null ? clock(seconds, decimals) : clock(+(seconds + offset).toFixed(decimals) % DAY_S, decimals).replace(/^\d:/, "0$&");
}

// The reverse of `when`. A time of day means the one nearest to the screen. NaN if it is no time.
export function timeIn(text) {
  const parts = text.replace(/s\s*$/, "").split(":").map((part) => (part.trim() ? Number(part.replace(",", ".")) : NaN));
  const offset = clockOffset(), seconds = parts.reduce((sum, part) => 60 * sum + part, 0);
  if (offset === null || parts.length === 1) return seconds;
  const first = (((parts.length === 2 ? 60 : 1) * seconds - offset) % DAY_S + DAY_S) % DAY_S;
  const days = Math.min(Math.round((state.start - first) / DAY_S), Math.floor((state.recording.span[1] - first) / DAY_S));
  return first + DAY_S * Math.max(0, days);
}

export function lasting(seconds) {
  if (seconds < 119.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export function digits(name, value) {
  if (value == null) return "–";
  const unit = name.match(UNIT)?.[1], size = Math.abs(value);
  if (name === "af_burden_percent") return value.toFixed(1);
  if (!unit && Number.isInteger(value)) return `${value}`; // a count
  if (size >= 100 || (size >= 1 && unit in DECIMALS)) return value.toFixed(DECIMALS[unit] ?? 0);
  return size && size < 1e-4 ? value.toExponential(1) : value.toPrecision(size >= 1 || (unit === "s" && size >= 0.1) ? 3 : 2).replace(/^0\.0$/, "0");
}

// The names of a value's lower and upper end.
export const endsOf = (name) => ["low", "high"].map((end) => (UNIT.test(name) ? name.replace(UNIT, `_${end}_$1`) : `${name}_${end}`));

export const range = (name, [low, high]) => (low == null || high == null ? "" : `${digits(name, low)} to ${digits(name, high)}`);

export const variantInWords = (name) => name.replace(/^canceller=/, "");

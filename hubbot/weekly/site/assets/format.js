// Numbers and dates as a reader sees them.

export const NO_VALUE = "–";
export const DAY = 86_400_000;
const TOO_LONG_TO_READ = 1e10;

export function isDate(text) {
  return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));
}

export function addDays(date, days) {
  return new Date(Date.parse(date) + days * DAY).toISOString().slice(0, "2025-01-11".length);
}

/** Rounds a number to some decimals or, if `decimals` is null, to three digits. Small values never show as 0.00. */
export function formatNumber(value, decimals = null) {
  if (value === null || value === undefined) return NO_VALUE;
  const size = Math.abs(value);
  if (size >= TOO_LONG_TO_READ) return Number.isFinite(value) ? value.toExponential(1) : value.toLocaleString("en-US");
  if (decimals === null && size < 100) return size ? value.toPrecision(3) : "0";
  if (decimals && value > 0 && value < 10 ** -decimals / 2) return `<${(10 ** -decimals).toFixed(decimals)}`;
  return value.toLocaleString("en-US", { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 0 });
}

export function formatInterval(lower, upper, decimals) {
  if (lower === null || upper === null) return NO_VALUE;
  return `${formatNumber(lower, decimals)} to ${formatNumber(upper, decimals)}`;
}

/** Writes a share as a percentage. Only certainty shows as 0% or 100%. */
export function formatShare(share) {
  if (share === null || share === undefined) return NO_VALUE;
  if (share > 0 && share < 0.005) return "<1%";
  return share < 1 && share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;
}

export function capitalise(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function plural(count, noun) {
  return `${formatNumber(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
}

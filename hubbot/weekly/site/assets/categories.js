// Forecasts that give probabilities to categories: the categories' names and colours, and what they mean.
import { placeOf } from "site/data.js";
import { addDays, capitalise, formatNumber } from "site/format.js";

const FALLING_TO_RISING = ["#2a6fb5", "#8fbbdd", "#b4bcc5", "#f0ac84", "#c94a26"];
export const MOST_COLOURED = FALLING_TO_RISING.length;

export function categoryTitle(name) {
  return capitalise(name.replaceAll("_", " "));
}

export function categoryColour(place, count) {
  return FALLING_TO_RISING[Math.round(((MOST_COLOURED - 1) * place) / Math.max(count - 1, 1))];
}

export function mostLikely(forecast, categories) {
  return categories.reduce((best, each) => (forecast[each.column] > forecast[best.column] ? each : best));
}

/** Writes sentences on what the categories mean. With a location's `code`, the limits are given as counts too. */
export function explainCategories(target, round, horizon, code) {
  const { trends } = target;
  const limits = trends && round.id >= (trends.since ?? "") && limitsAt(trends, horizon);
  if (!limits) {
    const isOrdered = target.type === "ordinal";
    return isOrdered ? ["The limits of this round's categories are not in the hub's settings. See its README."] : [];
  }
  const from = addDays(round.id, trends.base_days);
  const to = addDays(from, 7 * limits.weeks);
  const orCount = limits.stable_count ? `, or of fewer than ${limits.stable_count} in number` : "";
  const andCount = limits.large_count ? `, and of at least ${limits.large_count} in number` : "";
  const sentences = [
    `The change in weekly admissions is from the week ending ${from} to the week ending ${to}.`,
    `Stable is a change of less than ${limits.stable_rate} per 100,000 people${orCount}.`,
    `A large increase or decrease is one of at least ${limits.large_rate} per 100,000${andCount}.`,
  ];
  if (trends.borrowed_from) {
    sentences.unshift(
      `The hub's settings give no limits, so these are from the guide ${trends.borrowed_from}, which has this target.`,
    );
  }
  const { name, population } = placeOf(code);
  if (population) {
    const least = (rate, count) => Math.max(Math.ceil(Number(((rate * population) / 100_000).toFixed(6))), count);
    const moved = least(limits.stable_rate, limits.stable_count);
    const large = Math.max(moved, least(limits.large_rate, limits.large_count));
    sentences.push(
      `For ${name}, stable is a change of fewer than ${formatNumber(moved, 0)} admissions,`,
      `and large is ${formatNumber(large, 0)} or more.`,
    );
  }
  return sentences;
}

// A target whose name holds its only horizon has none in its rows.
function limitsAt(trends, horizon) {
  return horizon === null ? Object.values(trends.horizons)[0] : trends.horizons[horizon];
}

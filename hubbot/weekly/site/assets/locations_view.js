// The view of all locations: a small chart for each, with one model's forecast and its direction.
import { addressWith, currentChoices } from "site/address.js";
import { categoryColour, categoryTitle, explainCategories, MOST_COLOURED, mostLikely } from "site/categories.js";
import { usualModel } from "site/chosen_models.js";
import { distinct, groupBy, inNaturalOrder, placeOf } from "site/data.js";
import { byId, element, fill } from "site/dom.js";
import { offerDownload } from "site/download.js";
import * as forecastData from "site/forecast_data.js";
import { addDays, formatInterval, formatNumber, formatShare, isDate, plural } from "site/format.js";
import { plainOptions } from "site/menus.js";
import { smallBars, smallFan, smallRange } from "site/small_charts.js";

const DAYS_OF_HISTORY = 12 * 7;
const DIRECTIONS = {
  up: { sign: "▲", title: "Likely up" },
  unclear: { sign: "●", title: "No clear change" },
  down: { sign: "▼", title: "Likely down" },
};

export async function showLocations(choices) {
  const { target, round, locations } = forecastData.askTargetAndRound(choices);
  const { part, codes } = askPart(choices, locations);
  const unit = forecastData.askUnit(choices, target, codes);
  const loaded = await forecastData.loadRound(target, round, part, unit);
  const { categories, isCourse } = loaded;
  const model = askModel(choices, distinct(loaded.forecasts, "model"));
  let forecasts = loaded.forecasts.filter((row) => row.model === model).sort((a, b) => inNaturalOrder(a.step, b.step));
  // Of a course, the headline is the first date after the round.
  const steps = distinct(forecasts, "step");
  const ahead = steps.find((each) => each > round.id) ?? steps.at(-1);
  const step = isCourse ? ahead : forecastData.askStep(choices, round, forecasts);
  if (!isCourse) forecasts = forecasts.filter((row) => row.step === step);
  if (!choices.isMet) return;

  const start = isDate(round.id) ? round.id : steps[0];
  const isRecent = (row) => isCourse && row.date < start && row.date >= addDays(start, -DAYS_OF_HISTORY);
  const known = loaded.known.filter(isRecent);
  const observations = known.length ? [] : loaded.observations.filter(isRecent);
  const pasts = groupBy([...known, ...observations], "location");
  const byLocation = groupBy(forecasts, "location");
  const shown = { target, round, unit, categories, step };
  const summarise = summaryFor(loaded);
  const drawn = codes.filter((code) => byLocation.has(code));
  const summaries = drawn.map((code) => ({ code, ...summarise(byLocation.get(code), shown, pasts.get(code) ?? []) }));
  byId("tiles").replaceChildren(...summaries.map((summary) => tile(summary, model)));

  const lacking = codes.length - drawn.length;
  fill("tally", tally(summaries), lacking > 0 && ` ${model} has no forecast for ${plural(lacking, "other location")}.`);
  fill("tiles-notes", explain(loaded, shown, forecasts[0].horizon).join(" "));
  const words = [target.id, model, round.id];
  offerDownload("save-all-forecasts", words, forecastData.forecastsToSave(forecasts, shown));
  const observed = forecastData.observationsToSave(observations, known, shown);
  offerDownload("save-all-observed", [...words, "observed"], observed);
}

/** Asks which of the locations to show, in a hub that has too many for one page. */
function askPart(choices, locations) {
  const parts = groupBy(locations, "part");
  const options = [...parts].map(([part, own]) => ({
    value: String(part),
    text: `${placeOf(own[0].code).name} to ${placeOf(own.at(-1).code).name}`,
  }));
  const part = options.length > 1 ? Number(choices.ask("part", options)) : locations[0].part;
  return { part, codes: parts.get(part).map(({ code }) => code) };
}

function askModel(choices, present) {
  const ticked = currentChoices().getAll("model");
  return choices.ask("shown", plainOptions(present), ticked.find((id) => present.includes(id)) ?? usualModel(present));
}

function tile({ code, chart, headline, direction, detail }, model) {
  const ticked = currentChoices().getAll("model");
  const href = addressWith({ view: "forecasts", location: code, model: ticked.includes(model) ? ticked : model });
  const sign = direction ? [element("span", { ariaHidden: "true" }, `${DIRECTIONS[direction].sign} `)] : [];
  const parts = [
    element("b", {}, placeOf(code).name),
    element("span", { className: `headline ${direction ?? ""}` }, ...sign, headline),
    chart,
    element("small", {}, detail),
  ];
  return element("li", {}, element("a", { href }, ...parts));
}

function summaryFor({ isCourse, categories }) {
  if (categories) return summariseCategories;
  return isCourse ? summariseCourse : summariseRange;
}

function summariseCourse(forecasts, { unit, step }, past) {
  const forecast = forecasts.find((row) => row.step === step);
  const latest = past.findLast((row) => row.observed !== null)?.observed ?? null;
  const direction = directionOf(forecast, latest);
  const [from, to] = [latest, forecast?.median].map((value) => formatNumber(value, unit.decimals));
  const headline = DIRECTIONS[direction]?.title ?? "Direction not known";
  return { chart: smallFan(past, forecasts), direction, headline, detail: `${from} → ${to}` };
}

/** A direction is likely if the whole 50% interval lies that way, which is a chance of at least 3 in 4. */
function directionOf(forecast, latest) {
  if (latest === null || !forecast || forecast.lower_50 === null || forecast.upper_50 === null) return undefined;
  if (forecast.lower_50 > latest) return "up";
  return forecast.upper_50 < latest ? "down" : "unclear";
}

function summariseCategories([forecast], { categories }) {
  const likeliest = mostLikely(forecast, categories);
  const bars = categories.map(({ column }, place) => ({
    share: forecast[column],
    colour: categories.length <= MOST_COLOURED ? categoryColour(place, categories.length) : "var(--accent)",
  }));
  const observed = forecast.observed === null ? "" : `. Observed: ${categoryTitle(forecast.observed)}`;
  const detail = `${formatShare(forecast[likeliest.column])} likely${observed}`;
  return { chart: smallBars(bars), headline: categoryTitle(likeliest.name), detail };
}

function summariseRange([forecast], { unit: { decimals } }) {
  const observed = forecast.observed === null ? "" : `. Observed: ${formatNumber(forecast.observed, decimals)}`;
  const detail = `95%: ${formatInterval(forecast.lower_95, forecast.upper_95, decimals)}${observed}`;
  return { chart: smallRange(forecast), headline: formatNumber(forecast.median, decimals), detail };
}

/** Counts the locations that go each way. */
function tally(summaries) {
  const byDirection = groupBy(summaries, "direction");
  const counts = Object.entries(DIRECTIONS).filter(([direction]) => byDirection.has(direction));
  return counts.map(([direction, { title }]) => `${title}: ${byDirection.get(direction).length}.`).join(" ");
}

function explain({ isCourse, categories }, { target, round, unit, step }, horizon) {
  if (categories) {
    const order = `from ${categoryTitle(categories[0].name)} to ${categoryTitle(categories.at(-1).name)}`;
    const key = `Each location has its likeliest category, and the probabilities of all, ${order}.`;
    return [key, ...explainCategories(target, round, horizon)];
  }
  const key = `Each chart has its own scale, from zero, and the median with its 50% and 95% intervals (${unit.title}).`;
  if (!isCourse) return [key, "An upright line is what was observed."];
  const version = round.known_on ? `as known on ${round.known_on}` : "as known today";
  return [
    key,
    `The numbers are the last observation before the round, ${version}, and the median for ${step}.`,
    "Up or down is likely if the model gives it a chance of at least 3 in 4.",
  ];
}

// The view of one location: a chart of the chosen models' forecasts, and their numbers.
import { link } from "site/address.js";
import { categoryTitle, explainCategories, MOST_COLOURED } from "site/categories.js";
import { chosenModels, usualModel } from "site/chosen_models.js";
import { distinct, groupBy, inNaturalOrder, placeOf } from "site/data.js";
import { byId, element, fill, setHeading } from "site/dom.js";
import { offerDownload } from "site/download.js";
import * as forecastData from "site/forecast_data.js";
import { curveFigure, fanFigure, rangeFigure, shareFigure } from "site/forecast_figures.js";
import { addDays, formatInterval, formatNumber, formatShare, isDate, NO_VALUE, plural } from "site/format.js";
import { showModelList } from "site/model_list.js";
import { plot } from "site/plot.js";
import { showTable } from "site/tables.js";

const DAYS_OF_HISTORY = { recent: 16 * 7, year: 52 * 7 };
const DAYS_AFTER_FORECAST = 14;

export async function showForecasts(choices) {
  const { target, round, locations } = forecastData.askTargetAndRound(choices);
  const places = locations.map(({ code }) => ({ value: code, text: placeOf(code).name }));
  const location = choices.ask("location", places);
  const unit = forecastData.askUnit(choices, target, [location]);
  const { part } = locations.find(({ code }) => code === location);
  const loaded = await forecastData.loadRound(target, round, part, unit);
  const { categories, isCourse } = loaded;
  const isHere = (row) => row.location === location;

  let forecasts = loaded.forecasts.filter(isHere).sort((a, b) => inNaturalOrder(a.step, b.step));
  if (!isCourse) {
    const step = forecastData.askStep(choices, round, forecasts);
    forecasts = forecasts.filter((row) => row.step === step);
  }
  const intervals = categories ? [] : askIntervals(choices);
  const isRecent = isCourse ? askHistory(choices, round, forecasts) : () => false;
  if (!choices.isMet) return;

  const present = distinct(forecasts, "model");
  const colours = chosenModels(present);
  const byModel = groupBy(forecasts, "model");
  const drawn = [...colours].filter(([id]) => byModel.has(id));
  const models = drawn.map(([id, colour]) => ({ id, colour, forecasts: byModel.get(id) }));
  const observations = loaded.observations.filter(isHere).filter(isRecent);
  const known = loaded.known.filter(isHere).filter(isRecent);
  const { observed, horizon } = forecasts[0];
  const shown = { target, round, unit, categories, intervals, observations, known, observed };

  setHeading(`${target.title}: ${placeOf(location).name}`, target.description);
  showModelList(present, colours);
  showAbsences(colours, present);
  const meaning = categories ? explainCategories(target, round, horizon, location) : [];
  fill("chart-notes", meaning.join(" "));
  showNumbers(models, shown);
  const words = [target.id, placeOf(location).name, round.id];
  const rows = models.flatMap((model) => model.forecasts);
  offerDownload("save-forecasts", words, forecastData.forecastsToSave(rows, shown));
  offerDownload("save-observed", [...words, "observed"], forecastData.observationsToSave(observations, known, shown));
  byId("chart").hidden = !isCourse && models.length === 0;
  if (!byId("chart").hidden) await plot("chart", figureFor(loaded)(models, shown));
}

function figureFor({ isCourse, categories }) {
  if (categories) return categories.length > MOST_COLOURED ? curveFigure : shareFigure;
  return isCourse ? fanFigure : rangeFigure;
}

function askIntervals(choices) {
  const wanted = choices.askAmong("intervals", { both: "50% and 95%", inner: "50%", none: "None" });
  const widest = { both: 95, inner: 50, none: 0 }[wanted];
  return forecastData.INTERVALS.filter(({ width }) => width <= widest);
}

/** Asks how far back to draw, and gives the test of whether an observation is in that span. */
function askHistory(choices, round, forecasts) {
  const wanted = choices.askAmong("history", { recent: "16 weeks", year: "A year", all: "All" });
  if (wanted === "all") return () => true;
  const first = addDays(isDate(round.id) ? round.id : forecasts[0].step, -DAYS_OF_HISTORY[wanted]);
  const last = addDays(forecasts.at(-1).step, DAYS_AFTER_FORECAST);
  return ({ date }) => date >= first && date <= last;
}

/** Says which of the chosen models have no forecast here. If none has, it offers one that does. */
function showAbsences(colours, present) {
  const absent = [...colours.keys()].filter((model) => !present.includes(model));
  const who = absent.length === 1 ? `${absent[0]} has` : `${plural(absent.length, "chosen model")} have`;
  const usual = usualModel(present);
  fill(
    "absences",
    colours.size === 0 && "No model is chosen. ",
    absent.length > 0 && `${who} no forecast here. `,
    absent.length === colours.size && link(`Show ${usual}`, { model: usual }),
  );
}

function showNumbers(models, shown) {
  const rows = models.flatMap(({ colour, forecasts }) => forecasts.map((row) => ({ ...row, colour })));
  const swatch = (row) => element("i", { className: "swatch", style: `background: ${row.colour}` });
  const columns = [{ name: "model", title: "Model", isText: true, show: (row) => [swatch(row), row.model] }];
  if (rows.some((row) => row.step)) columns.push({ name: "step", title: "Forecast for", isText: true });
  columns.push(...(shown.categories ? probabilityColumns(shown.categories) : quantileColumns(shown.unit)));
  showTable("numbers", columns, [{ rows }]);
  byId("numbers-title").textContent = shown.categories
    ? "Probabilities"
    : `Medians and intervals (${shown.unit.title})`;
  byId("numbers").classList.toggle("of-one-model", models.length === 1);
  byId("numbers-card").hidden = rows.length === 0;
}

function quantileColumns({ decimals }) {
  const number = (name, title) => ({ name, title, show: (row) => formatNumber(row[name], decimals) });
  const intervals = forecastData.INTERVALS.map(({ width, lower, upper }) => ({
    name: lower,
    title: `${width}% interval`,
    show: (row) => formatInterval(row[lower], row[upper], decimals),
  }));
  return [number("median", "Median"), ...intervals.reverse(), number("observed", "Observed")];
}

function probabilityColumns(categories) {
  const observed = (row) => (row.observed === null ? NO_VALUE : categoryTitle(row.observed));
  const shares = categories.map(({ name, column }) => ({
    name: column,
    title: categoryTitle(name),
    show: (row) => formatShare(row[column]),
  }));
  return [{ name: "observed", title: "Observed", isText: true, show: observed }, ...shares];
}

// The figures of forecasts. Each takes the chosen models, as {id, colour, forecasts}, and gives a figure for `plot`.
import { categoryColour, categoryTitle } from "site/categories.js";
import { narrowScreen } from "site/dom.js";
import { INTERVALS } from "site/forecast_data.js";
import { formatInterval, formatNumber, formatShare, isDate } from "site/format.js";
import { escaped, faded, MOST_IN_LEGEND, markAt, themeColour } from "site/plot.js";

const OPACITY = { 95: 0.16, 50: 0.3 };
const MOST_POINTS_MARKED = 130;

/** Draws medians and intervals over time, after the observations. */
export function fanFigure(models, { round, unit, intervals, observations, known }) {
  const isCrowded = models.length > MOST_IN_LEGEND;
  const bands = models.flatMap((model) => intervals.map((interval) => band(model, interval, models.length)));
  const medians = models.map(({ id, colour, forecasts }) => ({
    name: escaped(id),
    x: forecasts.map((row) => row.step),
    y: forecasts.map((row) => row.median),
    hovertext: forecasts.map((row) => describe(row, unit)),
    hoverinfo: isCrowded ? "x+text" : "text",
    mode: "lines+markers",
    line: { color: colour, width: isCrowded ? 1.25 : 2.5 },
    marker: { size: isCrowded ? 4 : 7 },
    showlegend: !isCrowded,
  }));

  // What the teams knew is in ink. Beside it, today's values are dotted.
  const observed = [observedLine("Observed", observations, unit, known.length > 0)];
  if (known.length) observed.push(observedLine(`As known on ${round.known_on}`, known, unit, false));

  const yaxis = { title: { text: escaped(unit.title), standoff: 12 }, rangemode: "tozero" };
  // Among many models, one far tail would press all the medians flat.
  const top = 1.5 * Math.max(...[...medians, ...observed].flatMap((trace) => trace.y));
  if (isCrowded && top > 0 && bands.some((trace) => Math.max(...trace.y) > top)) yaxis.range = [0, top];
  const layout = {
    xaxis: { type: "date", hoverformat: "%Y-%m-%d" },
    yaxis,
    showlegend: true,
    hovermode: isCrowded ? "closest" : "x unified",
    ...(isDate(round.id) ? markAt(round.id, "Round") : {}),
  };
  const key = models.length ? intervalKey(models, intervals) : [];
  return { data: [...bands, ...observed, ...medians, ...key], layout };
}

function band({ colour, forecasts }, { width, lower, upper }, modelCount) {
  const there = forecasts.filter((row) => row[lower] !== null && row[upper] !== null);
  const back = [...there].reverse();
  // Bands that lie on each other add up, so each is fainter where there are many.
  const opacity = OPACITY[width] * Math.min(1, (2 / modelCount) ** 0.8);
  return {
    x: [...there, ...back].map((row) => row.step),
    y: [...there.map((row) => row[upper]), ...back.map((row) => row[lower])],
    mode: "lines",
    fill: "toself",
    fillcolor: faded(colour, opacity),
    // A forecast of one date has no area, so its edge stands for it.
    line: { width: there.length === 1 ? 12 : 0, color: faded(colour, opacity) },
    hoverinfo: "skip",
    showlegend: false,
  };
}

function observedLine(name, rows, unit, isDotted) {
  const color = themeColour(isDotted ? "soft" : "ink");
  return {
    name,
    x: rows.map((row) => row.date),
    y: rows.map((row) => row.observed),
    hovertext: rows.map((row) => `${name}: ${formatNumber(row.observed, unit.decimals)}`),
    hoverinfo: "x+text",
    mode: rows.length > MOST_POINTS_MARKED ? "lines" : "lines+markers",
    line: { color, width: 1.75, dash: isDotted ? "dot" : "solid" },
    marker: { size: 5, color: isDotted ? themeColour("card") : color, line: { color, width: 1.25 } },
  };
}

/** Gives the legend's entries for the intervals. They are grey, unless one model's colour can stand for all. */
function intervalKey(models, intervals) {
  const colour = models.length === 1 ? models[0].colour : themeColour("soft");
  return [...intervals].reverse().map(({ width }) => {
    const line = { color: faded(colour, 1.4 * OPACITY[width]), width: 10 };
    return { name: `${width}% interval`, x: [null], y: [null], mode: "lines", line, hoverinfo: "skip" };
  });
}

function describe(forecast, { decimals }) {
  const ranges = INTERVALS.filter(({ lower }) => forecast[lower] !== null).map(
    ({ width, lower, upper }) => `${width}%: ${formatInterval(forecast[lower], forecast[upper], decimals)}`,
  );
  const summary = `<b>${escaped(forecast.model)}</b>: ${escaped(formatNumber(forecast.median, decimals))}`;
  return [summary, ...ranges.reverse().map(escaped)].join("<br>");
}

/** Draws each model's median and intervals for one quantity, such as a season's peak. */
export function rangeFigure(models, { unit, intervals, observed }) {
  const bars = models.flatMap(({ colour, forecasts: [forecast] }, row) =>
    intervals.map(({ width, lower, upper }) => ({
      x: [forecast[lower], forecast[upper]],
      y: [row, row],
      mode: "lines",
      line: { color: faded(colour, 1.8 * OPACITY[width]), width: 14 },
      hoverinfo: "skip",
      showlegend: false,
    })),
  );
  const medians = {
    name: "Median",
    x: models.map(({ forecasts: [forecast] }) => forecast.median),
    y: models.map((_, row) => row),
    hovertext: models.map(({ forecasts: [forecast] }) => describe(forecast, unit)),
    hoverinfo: "text",
    mode: "markers",
    marker: { color: themeColour("card"), size: 9, line: { color: themeColour("ink"), width: 2 } },
  };
  const layout = {
    xaxis: { title: { text: escaped(unit.title) }, rangemode: "tozero" },
    ...(observed === null ? {} : markAt(observed, `Observed ${escaped(formatNumber(observed, unit.decimals))}`)),
  };
  return withRowForEach(models, [...bars, medians, ...intervalKey(models, intervals)], layout);
}

/** Draws each model's probabilities for a few categories, as one bar. */
export function shareFigure(models, { categories }) {
  const data = categories.map(({ name, column }, place) => {
    const title = escaped(categoryTitle(name));
    const shares = models.map(({ forecasts: [forecast] }) => forecast[column]);
    return {
      type: "bar",
      orientation: "h",
      name: title,
      x: shares,
      y: models.map((_, row) => row),
      hovertext: models.map(({ id }, row) => `<b>${escaped(id)}</b><br>${title}: ${escaped(formatShare(shares[row]))}`),
      hoverinfo: "text",
      marker: { color: categoryColour(place, categories.length) },
    };
  });
  const xaxis = { title: { text: "Probability" }, tickformat: ".0%", range: [0, 1] };
  return withRowForEach(models, data, { xaxis, barmode: "stack", bargap: 0.45 });
}

/** Gives each model a row, with its name above it, where a phone has room for it too. */
function withRowForEach(models, data, layout) {
  const names = models.map(({ id }, row) => ({
    text: escaped(id),
    xref: "paper",
    x: 0,
    xanchor: "left",
    y: row - 0.25,
    yanchor: "bottom",
    showarrow: false,
  }));
  const yaxis = { visible: false, range: [models.length - 0.5, -1] };
  const annotations = [...names, ...(layout.annotations ?? [])];
  const height = (narrowScreen.matches ? 170 : 130) + 48 * models.length;
  return { data, layout: { ...layout, yaxis, annotations, showlegend: true }, height };
}

/** Draws each model's probabilities for many categories, such as the weeks in which a season may peak. */
export function curveFigure(models, { categories, observed }) {
  const names = categories.map(({ name }) => name);
  const areDates = names.every(isDate);
  const data = models.map(({ id, colour, forecasts: [forecast] }) => ({
    name: escaped(id),
    x: names.map(escaped),
    y: categories.map(({ column }) => forecast[column]),
    hovertext: categories.map(({ column }) => `<b>${escaped(id)}</b>: ${escaped(formatShare(forecast[column]))}`),
    hoverinfo: "x+text",
    mode: "lines+markers",
    line: { color: colour, width: 2 },
    marker: { size: 5 },
  }));
  const layout = {
    xaxis: { type: areDates ? "date" : "category", hoverformat: areDates ? "%Y-%m-%d" : "" },
    yaxis: { title: { text: "Probability", standoff: 12 }, tickformat: ".0%", rangemode: "tozero" },
    showlegend: models.length <= MOST_IN_LEGEND,
    hovermode: models.length <= MOST_IN_LEGEND ? "x unified" : "closest",
    ...(names.includes(observed) ? markAt(areDates ? observed : names.indexOf(observed), "Observed") : {}),
  };
  return { data, layout };
}

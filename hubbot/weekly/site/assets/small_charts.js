// The small charts of the view of all locations. They are plain SVG, since a hundred Plotly charts take seconds.
import { INTERVALS } from "site/forecast_data.js";

const WIDTH = 160;
const HEIGHT = 56;
const MARGIN = 3;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// The text beside a chart says the same, so a screen reader may pass it over.
function chart(shapes) {
  return shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": true }, ...shapes);
}

/** Gives the function that places a value between two edges, so that all these values fit. */
function scale(values, from, to) {
  const finite = values.filter(Number.isFinite);
  const least = Math.min(...finite);
  const span = Math.max(...finite) - least || 1;
  return (value) => from + ((to - from) * (value - least)) / span;
}

/** Draws the recent observations, and then the forecast's median and intervals. */
export function smallFan(past, forecasts) {
  const dates = [...past.map((row) => row.date), ...forecasts.map((row) => row.step)];
  const values = [...past.map((row) => row.observed), ...forecasts.flatMap((row) => [row.median, row.upper_95])];
  const x = scale(dates.map(Date.parse), MARGIN, WIDTH - MARGIN);
  const y = scale([0, ...values], HEIGHT - MARGIN, MARGIN);
  const points = (rows, column) =>
    rows.filter((row) => row[column] !== null).map((row) => [x(Date.parse(row.date ?? row.step)), y(row[column])]);

  const bands = INTERVALS.map(({ lower, upper }) => {
    const outline = [...points(forecasts, upper), ...points(forecasts, lower).reverse()];
    return shape("polygon", { class: "band", points: outline.join(" ") });
  });
  return chart([
    ...bands,
    shape("polyline", { class: "observed", points: points(past, "observed").join(" ") }),
    shape("polyline", { class: "median", points: points(forecasts, "median").join(" ") }),
    ...points(forecasts, "median").map(([cx, cy]) => shape("circle", { cx, cy, r: 1.8 })),
  ]);
}

/** Draws one quantity's median and intervals, with a line at what was observed. */
export function smallRange(forecast) {
  const { median, observed } = forecast;
  const x = scale([0, median, observed, forecast.upper_95], MARGIN, WIDTH - MARGIN);
  const middle = HEIGHT / 2;
  const shapes = INTERVALS.filter(({ lower, upper }) => forecast[lower] !== null && forecast[upper] !== null).map(
    ({ lower, upper }) => {
      const width = Math.max(x(forecast[upper]) - x(forecast[lower]), 0);
      return shape("rect", { class: "band", x: x(forecast[lower]), y: middle - 10, width, height: 20 });
    },
  );
  if (median !== null) shapes.push(shape("circle", { cx: x(median), cy: middle, r: 3 }));
  if (observed !== null) {
    shapes.push(shape("line", { class: "observed", x1: x(observed), x2: x(observed), y1: 10, y2: HEIGHT - 10 }));
  }
  return chart(shapes);
}

/** Draws a bar for each {share, colour}. The tallest fills the chart. */
export function smallBars(bars) {
  const heightOf = scale([0, ...bars.map(({ share }) => share)], 1, HEIGHT - MARGIN);
  const room = WIDTH / bars.length;
  const shapes = bars.map(({ share, colour }, place) => {
    const height = heightOf(share);
    return shape("rect", { x: place * room, y: HEIGHT - height, width: 0.85 * room, height, style: `fill: ${colour}` });
  });
  return chart(shapes);
}

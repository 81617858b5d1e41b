// The figures of scores. A model is {id, colour}. One without a colour is drawn in grey, behind the chosen ones.
import { addDays, formatNumber, formatShare, isDate } from "site/format.js";
import { dottedLine, escaped, MOST_IN_LEGEND } from "site/plot.js";

const GREY = "rgba(128,140,155,0.25)";
const RELATIVE_TICKS = [0.06, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16];
const MOST_ROUNDS_LABELLED = 6;
const DAYS_OF_A_PAUSE = 45;

/** Makes a line for each model, of the {x, y, hovertext} that `pointsOf` gives for it. */
function lines(models, pointsOf) {
  const chosen = models.filter((model) => model.colour);
  return [...models.filter((model) => !model.colour), ...chosen].map((model) => ({
    name: escaped(model.id),
    ...pointsOf(model),
    hoverinfo: "text",
    mode: model.colour ? "lines+markers" : "lines",
    line: { color: model.colour ?? GREY, width: model.colour ? 2.25 : 1 },
    marker: { size: 5 },
    showlegend: Boolean(model.colour) && models.length > 1 && chosen.length <= MOST_IN_LEGEND,
  }));
}

/** Draws the relative scores in each model's `rows`, round by round. A line breaks at each round that its model missed. */
export function roundsFigure(models, { rounds, title }) {
  const dates = withPauses(rounds);
  const data = lines(models, ({ id, rows }) => {
    const scores = new Map(rows.map((row) => [row.round, row.relative]));
    const y = dates.map((round) => scores.get(round) ?? null);
    const describe = (round, place) => `<b>${escaped(id)}</b><br>${escaped(round)}: ${formatNumber(y[place])}`;
    return { x: dates.map(escaped), y, hovertext: dates.map(describe) };
  });

  // The chosen models set the range, since one wild week of another would flatten them all.
  const chosen = data.filter((trace) => trace.mode !== "lines").flatMap((trace) => trace.y);
  const values = chosen.filter((value) => value > 0 && Number.isFinite(value));
  const range = [Math.min(0.6, ...values) / 1.3, Math.max(1.6, ...values) * 1.3].map(Math.log10);
  const yaxis = { title: { text: escaped(title), standoff: 8 }, type: "log", tickvals: RELATIVE_TICKS, range };
  const shapes = [dottedLine({ xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1 })];
  const xaxis = { type: rounds.every(isDate) ? "date" : "category" };
  if (xaxis.type === "date" && rounds.length <= MOST_ROUNDS_LABELLED) {
    Object.assign(xaxis, { tickvals: rounds, tickformat: "%b %-d" });
  }
  return { data, layout: { xaxis, yaxis, shapes, showlegend: true } };
}

/** Adds a date in each long pause between rounds. No model has a score there, so every line breaks. */
function withPauses(rounds) {
  return rounds.flatMap((round, place) => {
    const before = rounds[place - 1];
    const followsPause = isDate(before) && isDate(round) && round > addDays(before, DAYS_OF_A_PAUSE);
    return followsPause ? [addDays(round, -1), round] : [round];
  });
}

/** Draws how often each model's intervals held the observation. A model has its `row` of the standings. */
export function coverageFigure(models, coverages) {
  const data = lines(models, ({ id, row }) => {
    const known = coverages.filter(({ name }) => row[name] !== null);
    const describe = ({ name, width }) =>
      `<b>${escaped(id)}</b><br>Its ${width}% intervals held ${escaped(formatShare(row[name]))}`;
    return {
      x: known.map(({ width }) => width / 100),
      y: known.map(({ name }) => row[name]),
      hovertext: known.map(describe),
    };
  });
  const axis = (text) => ({ title: { text, standoff: 8 }, tickformat: ".0%", range: [0, 1.02] });
  const shapes = [dottedLine({ x0: 0, y0: 0, x1: 1, y1: 1 })];
  return { data, layout: { xaxis: axis("Interval"), yaxis: axis("Coverage"), shapes, showlegend: true } };
}

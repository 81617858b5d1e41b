// The view of the rankings. The build has worked them all out, as `hubbot score` does. This only picks and shows.
import { currentChoices, link, modelLink } from "site/address.js";
import { chosenModels, modelBox } from "site/chosen_models.js";
import { distinct, groupBy, index, inNaturalOrder, loadPart, placeOf } from "site/data.js";
import { byId, element, fill, setHeading } from "site/dom.js";
import { offerDownload } from "site/download.js";
import { capitalise, formatNumber, formatShare, NO_VALUE } from "site/format.js";
import { plainOptions } from "site/menus.js";
import { MOST_IN_LEGEND, plot } from "site/plot.js";
import { coverageFigure, roundsFigure } from "site/score_figures.js";
import { showTable } from "site/tables.js";

const ALL = "";

/** Loads a ranking's standings, broken down by some of location, horizon and round. */
export async function loadStandings(ranking, by = []) {
  const { standings = [] } = await loadPart([ranking.key, ...by].join("/"));
  return standings;
}

export function metricNamed(name) {
  return index.metrics.find((metric) => metric.name === name);
}

export async function showScores(choices) {
  const ranking = askRanking(choices);
  const places = ranking.locations.map((code) => ({ value: code, text: placeOf(code).name }));
  places.sort((a, b) => inNaturalOrder(a.text, b.text));
  const horizons = plainOptions(ranking.horizons.map(String));
  const location = choices.ask("scored_location", [{ value: ALL, text: "All" }, ...places]);
  const horizon = choices.ask("scored_horizon", [{ value: ALL, text: "All" }, ...horizons]);
  const narrowedTo = [location && placeOf(location).name, horizon && `horizon ${horizon}`].filter(Boolean);
  const where = [ranking.season, ...narrowedTo];
  setHeading(`${ranking.title}: ${where.join(", ")}`);
  if (!choices.isMet) return;

  const atHorizon = async (by) => {
    const rows = await loadStandings(ranking, horizon ? [...by, "horizon"] : by);
    return rows.filter((row) => !horizon || String(row.horizon) === horizon);
  };
  const byLocation = await atHorizon(["location"]);
  const standings = location ? byLocation.filter((row) => row.location === location) : await atHorizon([]);
  const colours = chosenModels(distinct(standings, "model"));
  const [comparison, ...notes] = ranking.notes;
  const isNarrowed = narrowedTo.length > 0;
  fill("comparison", comparison, isNarrowed && ` Only the forecasts for ${narrowedTo.join(", ")} count here.`);
  fill("ranking-notes", isNarrowed && "Of the ranking as a whole: ", notes.join(" "));
  showStandings(ranking, standings, colours);
  showBestByLocation(ranking, byLocation, colours);
  offerDownload("save-standings", [ranking.target, ...where], scoresToSave(ranking, standings));
  offerDownload("save-by-location", [ranking.target, ranking.season, "locations"], scoresToSave(ranking, byLocation));
  await showCharts(ranking, standings, colours);
}

function askRanking(choices) {
  const targets = [...groupBy(index.rankings, "target")].map(([value, [{ title }]]) => ({ value, text: title }));
  const usual = targets.find(({ value }) => value === currentChoices().get("target")) ?? targets[0];
  const target = choices.ask("scored", targets, usual.value);
  const seasons = groupBy(groupBy(index.rankings, "target").get(target), "season");
  const scales = groupBy(seasons.get(choices.ask("season", plainOptions([...seasons.keys()]))), "scale");
  const options = [...scales.keys()].map((value) => ({ value, text: capitalise(value) }));
  // Some scores, such as those of categories, have only the one scale.
  return scales.get(options.length > 1 ? choices.ask("scale", options) : options[0].value)[0];
}

function showStandings(ranking, standings, colours) {
  const metrics = index.metrics.filter(
    ({ name, is_listed }) => is_listed && standings.some((row) => isNumber(row[name])),
  );
  // The score that ranks comes first and then coverage, so that a phone shows both without scrolling.
  const importance = ({ name, width }) => (name === ranking.metric ? 2 : Math.sign(width));
  metrics.sort((a, b) => importance(b) - importance(a));
  const modelCell = ({ model }) => {
    const box = modelBox("rank", model, colours);
    box.setAttribute("aria-label", `Draw ${model}`);
    return element("span", { className: "ticked" }, box, modelLink(model));
  };
  const columns = [
    { name: "rank", title: "Rank", show: (row) => formatNumber(row.rank, 0) },
    { name: "model", title: "Model", isText: true, show: modelCell },
    { name: "relative", title: "Relative", show: (row) => relativeCell(row.relative) },
    ...metrics.map(({ name, title, width }) => ({
      name,
      title: capitalise(title),
      show: (row) => (width ? formatShare(row[name]) : formatNumber(row[name])),
    })),
    { name: "forecasts", title: "Forecasts", show: (row) => formatNumber(row.forecasts, 0) },
  ];
  showTable("standings", columns, [
    { rows: standings.filter((row) => !row.is_apart) },
    { rows: standings.filter((row) => row.is_apart), heading: "Listed apart, with too few forecasts to rank" },
  ]);
  const define = ({ title, meaning }) => [element("dt", {}, capitalise(title)), element("dd", {}, meaning)];
  fill("meanings", ...[{ title: "Relative", meaning: index.relative_meaning }, ...metrics].flatMap(define));
}

function isNumber(value) {
  return typeof value === "number";
}

/** Shades a relative score: blue if it is better than 1 and orange if worse, and deepest at a half and at double. */
export function relativeCell(relative) {
  if (!isNumber(relative)) return NO_VALUE;
  const cell = element("span", { className: relative < 1 ? "relative better" : "relative worse" });
  cell.style.setProperty("--depth", Math.min(1, Math.abs(Math.log2(relative))));
  cell.append(formatNumber(relative, relative < 100 ? 2 : 0));
  return cell;
}

/** Lists each location with its best model, and with the relative scores of the first few chosen models. */
function showBestByLocation(ranking, byLocation, colours) {
  const models = [...colours.keys()].slice(0, MOST_IN_LEGEND);
  const rows = [...groupBy(byLocation, "location")].map(([code, standings]) => {
    const best = standings.find((row) => row.rank === 1);
    const own = models.map((model) => [`of ${model}`, standings.find((row) => row.model === model)?.relative]);
    const place = placeOf(code).name;
    return { code, place, best: best?.model ?? NO_VALUE, relative: best?.relative, ...Object.fromEntries(own) };
  });
  rows.sort((a, b) => inNaturalOrder(a.place, b.place));
  const columns = [
    { name: "place", title: "Location", isText: true, show: (row) => link(row.place, { scored_location: row.code }) },
    { name: "best", title: "Best model", isText: true },
    { name: "relative", title: "Its score", show: (row) => relativeCell(row.relative) },
    ...models.map((model) => ({ name: `of ${model}`, title: model, show: (row) => relativeCell(row[`of ${model}`]) })),
  ];
  showTable("by-location", columns, [{ rows }]);
  byId("by-location-card").hidden = ranking.locations.length < 2;
}

async function showCharts(ranking, standings, colours) {
  const byRound = await loadStandings(ranking, ["round"]);
  const models = [...groupBy(byRound, "model")].map(([id, rows]) => ({ id, colour: colours.get(id), rows }));
  const title = `Relative ${metricNamed(ranking.metric).title}`;
  await plot("by-round", roundsFigure(models, { rounds: distinct(byRound, "round"), title }));
  offerDownload("save-by-round", [ranking.target, ranking.season, "rounds"], scoresToSave(ranking, byRound));

  const coverages = index.metrics.filter(({ name, width }) => width && standings.some((row) => isNumber(row[name])));
  byId("coverage-card").hidden = coverages.length === 0;
  const covered = standings.map((row) => ({ id: row.model, colour: colours.get(row.model), row }));
  if (coverages.length) await plot("coverage", coverageFigure(covered, coverages));
}

export function scoresToSave({ target, season, scale }, standings) {
  return standings.map((row) => ({ target, season, scale, ...row }));
}

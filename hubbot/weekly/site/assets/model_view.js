// A model's page: the rounds that it took part in, its ranks, and its metadata.
import { addressWith, link } from "site/address.js";
import { PALETTE } from "site/chosen_models.js";
import { distinct, groupBy, index, inNaturalOrder, loadPart } from "site/data.js";
import { byId, element, fill, setHeading } from "site/dom.js";
import { offerDownload } from "site/download.js";
import { formatNumber, plural } from "site/format.js";
import { plainOptions } from "site/menus.js";
import { plot } from "site/plot.js";
import { roundsFigure } from "site/score_figures.js";
import { loadStandings, metricNamed, relativeCell, scoresToSave } from "site/scores_view.js";
import { showTable } from "site/tables.js";

/** A round with no more than this share of the fullest round's files was not held, so nobody missed it. */
const STRAY_SHARE = 0.1;

export async function showModel(choices) {
  const id = choices.ask("about", plainOptions(index.models.map((model) => model.id)), index.models_by_interest[0]);
  if (!choices.isMet) return;
  const model = index.models.find((each) => each.id === id);
  const { fields } = await loadPart(`metadata/${id}`);
  const { submissions } = await loadPart("submissions");
  setHeading(id, [model.team_name, model.model_name, model.is_designated && "Designated"].filter(Boolean).join(" · "));
  showRounds(id, submissions);
  fill("latest", latestLink(id));
  fill("metadata-fault", model.metadata_fault);
  fill("fields", ...fields.flatMap(field));
  await showRecord(id);
}

/** Says which rounds the model took part in, and which it has missed since its first. */
function showRounds(id, submissions) {
  const own = submissions.filter((row) => row.model === id && !row.fault);
  const sent = distinct(own, "round");
  const byRound = groupBy(submissions, "round");
  const mostFiles = Math.max(...[...byRound.values()].map((files) => files.length));
  const wasHeld = (round) => sent.includes(round) || byRound.get(round).length > STRAY_SHARE * mostFiles;
  const since = distinct(submissions, "round").filter((round) => round >= sent[0] && wasHeld(round));
  // Missed rounds that follow each other are named by the first and the last.
  const gaps = [];
  since.forEach((round, place) => {
    if (sent.includes(round)) return;
    if (sent.includes(since[place - 1])) gaps.push([]);
    gaps.at(-1).push(round);
  });
  const span = (run) => (run.length === 1 ? run[0] : `${run[0]} to ${run.at(-1)}`);
  fill(
    "rounds-sent",
    sent.length ? `It has forecasts in ${plural(sent.length, "round")}: ${span(sent)}.` : "It has no forecast yet.",
    gaps.length > 0 && ` Since its first, it has missed ${gaps.flat().length}: ${gaps.map(span).join(", ")}.`,
  );
}

/** Links to a target, round, location and date that the model did forecast. */
function latestLink(id) {
  const own = index.targets.flatMap((target) =>
    target.latest
      .filter(({ model }) => model === id)
      .map((latest) => ({ ...latest, target: target.id, step: latest.step || [] })),
  );
  const [latest] = own.sort((a, b) => inNaturalOrder(b.round, a.round));
  return latest && element("a", { href: addressWith(latest, new URLSearchParams()) }, "See its latest forecast");
}

function field({ name, text }) {
  const isLink = /^https?:\/\/\S+$/.test(text);
  const value = isLink ? element("a", { href: text, rel: "nofollow noopener noreferrer" }, text) : text;
  return [element("dt", {}, name), element("dd", {}, value)];
}

/** Shows the model's place in each ranking on the natural scale. */
async function showRecord(id) {
  const rankings = index.rankings.filter(({ scale }) => scale === "natural");
  const tables = await Promise.all(rankings.map((ranking) => loadStandings(ranking)));
  const rows = rankings.flatMap((ranking, place) => {
    const ranked = tables[place].filter((row) => row.rank !== null).length;
    const own = tables[place].filter((row) => row.model === id);
    return own.map((row) => ({ ...row, ...ranking, mean: row[ranking.metric], ranked, standing: row }));
  });
  byId("record-card").hidden = rows.length === 0;
  byId("own-rounds-card").hidden = rows.length === 0;
  if (rows.length === 0) return;

  const seasonLink = ({ target, season, scale }) =>
    link(season, { view: "scores", scored: target, season, scale, scored_location: [], scored_horizon: [] });
  const rank = (row) => (row.rank === null ? "Not ranked" : `${row.rank} of ${row.ranked}`);
  const columns = [
    { name: "season", title: "Season", isText: true, show: seasonLink },
    { name: "rank", title: "Rank", show: rank },
    { name: "relative", title: "Relative", show: (row) => relativeCell(row.relative) },
    { name: "mean", title: "Mean score", show: (row) => formatNumber(row.mean) },
    { name: "forecasts", title: "Forecasts", show: (row) => formatNumber(row.forecasts, 0) },
  ];
  const byTarget = [...groupBy(rows, "target").values()];
  const heading = ({ title, metric }) => `${title}: ${metricNamed(metric).title}`;
  const groups = byTarget.map((own) => ({ rows: own, heading: heading(own[0]) }));
  showTable("record", columns, groups);
  const saved = rows.flatMap((row) => scoresToSave(row, [row.standing]));
  offerDownload("save-record", [id, "record"], saved);
  await showOwnRounds(id, byTarget[0]);
}

/** Draws the model's relative score in each round of one target's rankings. */
async function showOwnRounds(id, rankings) {
  const tables = await Promise.all(rankings.map((ranking) => loadStandings(ranking, ["round"])));
  // A round that is in two rankings, such as a season's and the last weeks', is drawn from the first.
  const rows = tables.reverse().flat();
  const rounds = distinct(rows, "round");
  const model = { id, colour: PALETTE[0], rows: rows.filter((row) => row.model === id) };
  const title = `Relative ${metricNamed(rankings[0].metric).title}`;
  fill("own-rounds-notes", `${rankings[0].title}. Lower is better. The line breaks where the model has no score.`);
  await plot("own-rounds", roundsFigure([model], { rounds, title }));
}

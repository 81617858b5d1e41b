// Choosing a target and a round, and loading their forecasts and observations as counts or as rates.
import { currentChoices, go } from "site/address.js";
import { distinct, index, loadPart, placeOf } from "site/data.js";
import { byId, setHeading } from "site/dom.js";
import { isDate } from "site/format.js";
import { plainOptions } from "site/menus.js";

/** The central intervals, the widest first, with the columns that hold their ends. */
export const INTERVALS = [
  { width: 95, lower: "lower_95", upper: "upper_95" },
  { width: 50, lower: "lower_50", upper: "upper_50" },
];
const NUMBERS = ["median", "observed", ...INTERVALS.flatMap(({ lower, upper }) => [lower, upper])];
const PEOPLE_IN_A_RATE = 100_000;

/** Asks for the target and the round. Also gives the locations that somebody forecast in that round. */
export function askTargetAndRound(choices) {
  const targets = index.targets.map(({ id, title }) => ({ value: id, text: title }));
  const targetId = choices.ask("target", targets);
  const target = index.targets.find(({ id }) => id === targetId);
  setHeading(target.title, target.description);

  const rounds = target.rounds.map(({ id }) => id);
  const roundId = choices.ask("round", plainOptions(rounds).reverse(), usualRound(target, rounds));
  const round = target.rounds.find(({ id }) => id === roundId);
  const wanted = currentChoices().get("round");
  setStepper("earlier", rounds.filter((id) => id < wanted).at(-1));
  setStepper("later", rounds.filter((id) => id > wanted).at(0));

  const lacking = new Set(round.lacks);
  return { target, round, locations: target.locations.filter(({ code }) => !lacking.has(code)) };
}

/** Gives the last round before the chosen one, or else the latest, unless that still waits for its ensemble. */
function usualRound(target, rounds) {
  const wanted = currentChoices().get("round");
  if (wanted) return rounds.findLast((id) => id <= wanted) ?? rounds[0];
  const ofEnsemble = target.latest.find(({ model }) => model === index.ensemble)?.round;
  return ofEnsemble && ofEnsemble === rounds.at(-2) ? ofEnsemble : rounds.at(-1);
}

// A button that is `disabled` would lose the keyboard's focus.
function setStepper(id, round) {
  byId(id).setAttribute("aria-disabled", round === undefined);
  byId(id).onclick = () => round && go({ round });
}

/** Asks for counts or rates, if any of these places has a population. Gives the unit, with its title and decimals. */
export function askUnit(choices, target, codes) {
  const canBeRate = target.counts_people && codes.some((code) => placeOf(code).population);
  if (canBeRate && choices.askAmong("unit", { count: "Counts", rate: "Per 100,000" }) === "rate") {
    return { isRate: true, title: "Rate per 100,000 people", decimals: 2 };
  }
  return { isRate: false, title: target.units, decimals: target.decimals };
}

/** Asks which date's forecast to show, where a chart has room for only one. */
export function askStep(choices, round, forecasts) {
  const steps = distinct(forecasts, "step");
  // A season's peak, say, has no date to choose.
  if (steps.length === 1 && steps[0] === "") return "";
  const wanted = currentChoices().get("step") ?? round.id;
  return choices.ask("step", plainOptions(steps), steps.find((step) => step >= wanted) ?? steps.at(-1));
}

/**
 * Loads one round for the locations of one part. It gives:
 * - `forecasts`, by model, location and step, which is mostly the date that is forecast;
 * - `categories`, if the forecasts are probabilities, each with the `column` that holds its probability;
 * - `observations` as they are today, and those that were `known` to the teams, by location and date;
 * - `isCourse`, whether the forecasts carry the observations on over time.
 */
export async function loadRound(target, round, part, unit) {
  const keys = [`${target.key}/${part}/round/${round.id}`, `${target.key}/${part}/observations`];
  const [{ forecasts, categories, known = [] }, { observations = [] }] = await Promise.all(keys.map(loadPart));
  const inUnit = (rows) => (unit.isRate ? asRates(rows) : rows);
  return {
    forecasts: inUnit(forecasts),
    categories,
    observations: inUnit(observations),
    known: inUnit(known),
    isCourse: !categories && !target.is_yearly && distinct(forecasts, "step").every(isDate),
  };
}

/** Turns counts into rates. A place without a population has none. */
function asRates(rows) {
  for (const row of rows) {
    const { population } = placeOf(row.location);
    for (const name of NUMBERS.filter((each) => typeof row[each] === "number")) {
      row[name] = population ? Number(((row[name] * PEOPLE_IN_A_RATE) / population).toPrecision(6)) : null;
    }
  }
  return rows;
}

/** Gives forecasts as the rows of a download, each of which says what it is of. */
export function forecastsToSave(forecasts, { target, round, unit, categories }) {
  return forecasts.map((row) => {
    const numbers = categories?.map(({ name, column }) => [`probability ${name}`, row[column]]);
    return {
      model: row.model,
      round: round.id,
      target: target.id,
      location: row.location,
      location_name: placeOf(row.location).name,
      forecast_for: row.step,
      unit: categories ? "Probability" : unit.title,
      ...Object.fromEntries(numbers ?? NUMBERS.map((name) => [name, row[name]])),
      observed: row.observed,
    };
  });
}

/** Gives observations as the rows of a download. Those that the teams knew have the day of their version. */
export function observationsToSave(observations, known, { target, round, unit }) {
  const save = (version) => (row) => ({
    target: target.id,
    location: row.location,
    location_name: placeOf(row.location).name,
    date: row.date,
    unit: unit.title,
    observed: row.observed,
    version,
  });
  return [...observations.map(save("latest")), ...known.map(save(round.known_on))];
}

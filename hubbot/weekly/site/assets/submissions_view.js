// The view of who sent a forecast in each round.
import { modelLink } from "site/address.js";
import { distinct, groupBy, index, loadPart } from "site/data.js";
import { byId, element, fill, setHeading } from "site/dom.js";
import { offerDownload } from "site/download.js";

export async function showSubmissions() {
  const { submissions } = await loadPart("submissions");
  setHeading("Who has submitted", "The latest round comes first. A dot is a forecast, and a cross a file without one.");
  const rounds = distinct(submissions, "round").reverse();
  const byModel = groupBy(submissions, "model");
  const header = [
    element("th", { scope: "col", className: "text" }, "Model"),
    element("th", { scope: "col" }, "Rounds"),
    ...rounds.map((round) => element("th", { scope: "col", className: "upright" }, element("span", {}, round))),
  ];
  const rows = index.models.map((model) => modelRow(model, byModel.get(model.id) ?? [], rounds));
  byId("sent").replaceChildren(element("thead", {}, element("tr", {}, ...header)), element("tbody", {}, ...rows));

  const faulty = submissions.filter((row) => row.fault);
  fill("faults", ...faulty.map(({ model, round, fault }) => element("li", {}, `${model}, ${round}: ${fault}`)));
  byId("faults-card").hidden = faulty.length === 0;
  offerDownload("save-submissions", ["submissions"], submissions);
}

function modelRow(model, submissions, rounds) {
  const faults = new Map(submissions.map(({ round, fault }) => [round, fault]));
  const marks = rounds.map((round) => {
    if (!faults.has(round)) return element("td", {});
    const fault = faults.get(round);
    return element("td", { className: fault ? "faulty" : "valid", title: fault }, fault ? "✕" : "●");
  });
  const name = element("th", { scope: "row", className: "text" }, modelLink(model.id));
  if (model.is_designated) name.append(" ", element("em", {}, "designated"));
  name.append(element("small", {}, model.team_name));
  const count = submissions.filter((row) => !row.fault).length;
  return element("tr", {}, name, element("td", {}, String(count)), ...marks);
}

// The list beside the chart, in which the reader finds and ticks models.
import { addModels, modelBox, removeModels } from "site/chosen_models.js";
import { index } from "site/data.js";
import { byId, element } from "site/dom.js";

/** Lists the models that are `present` in the chart's data, and then the others. */
export function showModelList(present, colours) {
  const label = ({ id, team_name, model_name }) => {
    const title = [team_name, model_name].filter(Boolean).join(": ");
    return element("label", { title }, modelBox("draw", id, colours), id);
  };
  const here = index.models.filter(({ id }) => present.includes(id));
  const absent = index.models.filter(({ id }) => !present.includes(id));
  byId("present").replaceChildren(...here.map(label));
  byId("absent").replaceChildren(...absent.map(label));
  byId("absent-title").hidden = absent.length === 0;
  byId("chosen-count").textContent = `${colours.size} chosen`;
  hideUnmatched();

  // The buttons act on what the search has found, and leave the other choices alone.
  const found = (models) => models.map(({ id }) => id).filter(matchesSearch);
  byId("add-all").onclick = () => addModels(found(here));
  byId("add-designated").onclick = () => addModels(found(here.filter((model) => model.is_designated)));
  byId("remove-all").onclick = () => removeModels([...colours.keys()].filter(matchesSearch));
  byId("search").oninput = hideUnmatched;
}

function matchesSearch(model) {
  return model.toLowerCase().includes(byId("search").value.trim().toLowerCase());
}

function hideUnmatched() {
  for (const box of byId("models").querySelectorAll("input")) box.parentElement.hidden = !matchesSearch(box.value);
}

// The models that the reader has ticked, and their colours.
// A model's place in the address gives its colour. One that is unticked leaves a gap, so the others keep theirs.
import { currentChoices, go, pin } from "site/address.js";
import { index } from "site/data.js";
import { element } from "site/dom.js";

// Each of these can be seen on both the light and the dark background.
export const PALETTE = [
  "#2f7ed8",
  "#dd7612",
  "#1f9e6e",
  "#d9486a",
  "#916ce0",
  "#12a0b8",
  "#a87848",
  "#cc5cb0",
  "#83991f",
  "#76889c",
  "#b09200",
  "#6670e8",
];
const GAP = "";

/** Of these models, gives the one to show unasked: the hub's ensemble, or else the best ranked. */
export function usualModel(present) {
  return index.models_by_interest.find((model) => present.includes(model)) ?? present[0];
}

/** Maps each chosen model to its colour. Until the reader chooses, that is the usual one of those `present`. */
export function chosenModels(present) {
  if (present.length) pin("model", usualModel(present));
  const listed = currentChoices().getAll("model");
  const colours = new Map(listed.map((model, place) => [model, PALETTE[place % PALETTE.length]]));
  colours.delete(GAP);
  return colours;
}

export function addModels(models) {
  const listed = currentChoices().getAll("model");
  for (const model of models.filter((each) => !listed.includes(each))) {
    listed[listed.includes(GAP) ? listed.indexOf(GAP) : listed.length] = model;
  }
  go({ model: listed });
}

export function removeModels(models) {
  const before = currentChoices().getAll("model");
  const listed = before.map((model) => (models.includes(model) ? GAP : model));
  // One gap stays if no model does, to tell choosing none from not having chosen.
  while (listed.length > 1 && listed.at(-1) === GAP) listed.pop();
  go({ model: listed });
}

/** Makes the box that ticks a model. `list` names where it stands, so that each box has an id of its own. */
export function modelBox(list, model, colours) {
  const box = element("input", { type: "checkbox", id: `${list}-${model}`, value: model, checked: colours.has(model) });
  box.style.accentColor = colours.get(model) ?? "";
  box.onchange = () => (box.checked ? addModels([model]) : removeModels([model]));
  return box;
}

// The page's address holds every choice, so Back, reloading and links all show what the reader saw.
import { element } from "site/dom.js";

export function currentChoices() {
  return new URLSearchParams(location.hash.slice(1));
}

/** Gives the address with some choices changed. A choice is a text or a list of texts, and an empty list removes it. */
export function addressWith(changes, choices = currentChoices()) {
  for (const [name, values] of Object.entries(changes)) {
    choices.delete(name);
    for (const value of [values].flat()) choices.append(name, value);
  }
  return `#${choices}`;
}

/** Makes a choice for the reader, as a new step in the browser's history. */
export function go(changes) {
  location.hash = addressWith(changes);
}

/** Writes a default into the address, so that it holds through other choices and after the next build. */
export function pin(name, values) {
  if (!currentChoices().has(name)) history.replaceState(null, "", addressWith({ [name]: values }));
}

export function link(text, changes) {
  return element("a", { href: addressWith(changes) }, text);
}

export function modelLink(model) {
  return link(model, { view: "model", about: model });
}

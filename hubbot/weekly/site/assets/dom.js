// Making elements. Text goes in as text and never as HTML, since much of it was written by teams.

export function byId(id) {
  return document.getElementById(id);
}

/** Makes an element with these properties. Its children are elements or text. */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Fills an element, and hides it if that leaves it empty. Children that are false or empty are passed over. */
export function fill(id, ...children) {
  const present = children.filter(Boolean);
  byId(id).replaceChildren(...present);
  byId(id).hidden = present.length === 0;
}

export function setHeading(title, description) {
  fill("title", title);
  fill("description", description);
}

export const narrowScreen = matchMedia("(max-width: 850px)");

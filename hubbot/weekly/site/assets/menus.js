// The menus. A view asks for the choices that it needs, and only their menus are shown.
// A choice changes only when the reader changes it. If there is nothing to show for it, the page says so.
import { currentChoices, go, link, pin } from "site/address.js";
import { byId, fill } from "site/dom.js";

const menus = [...document.querySelectorAll(".menu select")];

/** The choices that one drawing of the page has asked for. */
export class Choices {
  #asked = new Set();
  #unmet = [];

  /**
   * Fills the menu `name` with options of {value, text}, and gives the chosen value, or else the usual one.
   * If the reader's choice is not among them, it gives the usual value, and `isMet` turns false.
   */
  ask(name, options, usual = options[0].value) {
    pin(name, usual);
    const value = currentChoices().get(name);
    const isOffered = options.some((option) => option.value === value);
    const menu = byId(name);
    if (isOffered) {
      setOptions(menu, options);
    } else {
      const text = [...menu.options].find((option) => option.value === value)?.text ?? value;
      setOptions(menu, [{ value, text }, ...options]);
      this.#unmet.push({ name, text, instead: options.find((option) => option.value === usual) });
    }
    menu.value = value;
    if (options.length > 1 || !isOffered || menu.hasAttribute("data-always")) this.#asked.add(name);
    return isOffered ? value : usual;
  }

  /** Asks for a choice whose options are an object of values and their texts. */
  askAmong(name, texts) {
    const options = Object.entries(texts).map(([value, text]) => ({ value, text }));
    return this.ask(name, options);
  }

  get isMet() {
    return this.#unmet.length === 0;
  }

  /** Shows the menus that were asked for. For choices that cannot be met, it offers the nearest that can. */
  show() {
    for (const menu of menus) menu.closest(".menu").hidden = !this.#asked.has(menu.id);
    if (this.isMet) return;
    const wanted = this.#unmet.map(({ text }) => text).join(" or ");
    const offered = this.#unmet.map(({ instead }) => instead.text).join(", ");
    const changes = Object.fromEntries(this.#unmet.map(({ name, instead }) => [name, instead.value]));
    fill("notice", `With these choices there is nothing for ${wanted}. `, link(`Show ${offered} instead`, changes));
  }
}

/** Makes options of values that are their own text. */
export function plainOptions(values) {
  return values.map((value) => ({ value, text: value }));
}

// Options that are the same stay in place, since replacing them would close a menu that is open.
function setOptions(menu, options) {
  const isInPlace = ({ value, text }, place) => menu[place].value === value && menu[place].text === text;
  if (menu.length === options.length && options.every(isInPlace)) return;
  menu.replaceChildren(...options.map(({ value, text }) => new Option(text, value)));
}

for (const menu of menus) menu.onchange = () => go({ [menu.id]: menu.value });

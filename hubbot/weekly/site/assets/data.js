// The data that the build wrote: an index in the page, and parts that are loaded when a view needs them.
// A part is a set of named tables. Each table describes its own columns: see `encode_table` in site_files.py.
import { byId, element } from "site/dom.js";

const ARRAYS = { int8: Int8Array, int16: Int16Array, int32: Int32Array, float32: Float32Array, float64: Float64Array };
const DIGITS_OF_FLOAT32 = 6;

export const index = JSON.parse(byId("index").textContent);
export class LoadError extends Error {}

const places = new Map(index.places.map((place) => [place.code, place]));
const received = new Map(Object.entries(index.parts_in_page ?? {}));

// A page that is opened from a folder may not fetch files, so each part is a script that calls this.
window.hubbotPart = (key, part) => received.set(key, part);

export function placeOf(code) {
  return places.get(code) ?? { code, name: code, population: null };
}

/** Gives a part's tables by name, each as a list of rows. A part that the build did not write has no tables. */
export async function loadPart(key) {
  if (!received.has(key) && Object.hasOwn(index.part_files ?? {}, key)) {
    await runScript(index.part_files[key]);
    if (!received.has(key)) throw new LoadError(key);
  }
  const tables = Object.entries(received.get(key) ?? {});
  return Object.fromEntries(tables.map(([name, table]) => [name, decodeTable(table)]));
}

function runScript(src) {
  return new Promise((resolve) => {
    document.head.append(element("script", { src, onload: resolve, onerror: resolve }));
  });
}

function decodeTable({ length, columns }) {
  const rows = Array.from({ length }, () => ({}));
  for (const { name, type, bytes, labels } of columns) {
    const numbers = new ARRAYS[type](Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0)).buffer);
    numbers.forEach((number, row) => {
      rows[row][name] = labels ? (labels[number] ?? null) : decodeNumber(number, type);
    });
  }
  return rows;
}

function decodeNumber(number, type) {
  if (Number.isNaN(number)) return null;
  return type === "float32" ? Number(number.toPrecision(DIGITS_OF_FLOAT32)) : number;
}

/** Gives a map from each cell of a column to the rows that have it. */
export function groupBy(rows, column) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(row[column])) groups.set(row[column], []);
    groups.get(row[column]).push(row);
  }
  return groups;
}

/** Compares two texts by the alphabet, and the numbers in them by size. */
export const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/** Lists the different cells of a column, in order. */
export function distinct(rows, column) {
  return [...groupBy(rows, column).keys()].sort(inNaturalOrder);
}

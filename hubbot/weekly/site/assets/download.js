// Downloads of what a view shows, as CSV.
import { byId, element } from "site/dom.js";

const BYTE_ORDER_MARK = "\ufeff";

/** Makes a button save these rows, whose keys name the columns. The words make up the file's name. */
export function offerDownload(id, words, rows) {
  byId(id).hidden = rows.length === 0;
  byId(id).onclick = () => {
    const href = URL.createObjectURL(new Blob([toCsv(rows)], { type: "text/csv" }));
    element("a", { href, download: `${words.join("-").replace(/[^\p{L}\d]+/gu, "-")}.csv` }).click();
  };
}

function toCsv(rows) {
  const names = [...new Set(rows.flatMap(Object.keys))];
  const lines = [names, ...rows.map((row) => names.map((name) => row[name]))];
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\n`).join("");
  // Without the mark, Excel misreads any letter beyond ASCII.
  return /\P{ASCII}/u.test(text) ? BYTE_ORDER_MARK + text : text;
}

/** Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return `"${text.replaceAll('"', '""')}"`;
}

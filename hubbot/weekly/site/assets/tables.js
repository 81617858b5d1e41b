// Tables that the reader can sort by any column.
import { currentChoices, go } from "site/address.js";
import { inNaturalOrder } from "site/data.js";
import { byId, element } from "site/dom.js";

const DESCENDING = "-";

/**
 * Fills a table. A column is {name, title, show, isText}: it sorts by `row[name]`, and `show(row)` gives its cell's
 * text or elements. The first column of text heads its row. A group is {rows, heading}, and is sorted by itself.
 */
export function showTable(id, columns, groups) {
  const order = currentChoices().get(`${id}_order`) ?? "";
  const header = element("tr", {}, ...columns.map((column) => headerCell(id, column, order)));
  const bodies = groups.filter(({ rows }) => rows.length).map((group) => body(columns, group, order));
  byId(id).replaceChildren(element("thead", {}, header), ...bodies);
}

function headerCell(id, { name, title, isText }, order) {
  const button = element("button", { id: `${id}-by-${name}` }, title);
  button.onclick = () => go({ [`${id}_order`]: order === name ? DESCENDING + name : name });
  const cell = element("th", { scope: "col", className: isText ? "text" : "" }, button);
  if (order === name) cell.setAttribute("aria-sort", "ascending");
  if (order === DESCENDING + name) cell.setAttribute("aria-sort", "descending");
  return cell;
}

function body(columns, { rows, heading }, order) {
  const heads = columns.find((column) => column.isText);
  const lines = sorted(rows, order).map((row) => {
    const cells = columns.map((column) => {
      const content = [column.show?.(row) ?? row[column.name]].flat();
      if (column === heads) return element("th", { scope: "row", className: "text" }, ...content);
      return element("td", { className: column.isText ? "text" : "" }, ...content);
    });
    return element("tr", {}, ...cells);
  });
  if (heading) {
    const cell = element("th", { scope: "rowgroup", colSpan: columns.length }, element("span", {}, heading));
    lines.unshift(element("tr", { className: "heading" }, cell));
  }
  return element("tbody", {}, ...lines);
}

/** Sorts rows by the column that `order` names. Rows without a value come last either way. */
function sorted(rows, order) {
  const sign = order.startsWith(DESCENDING) ? -1 : 1;
  const name = sign < 0 ? order.slice(DESCENDING.length) : order;
  const hasValue = (row) => (row[name] ?? null) !== null;
  const compare = (a, b) => (typeof a === "number" ? a - b : inNaturalOrder(a, b));
  const known = rows.filter(hasValue).sort((a, b) => sign * compare(a[name], b[name]));
  return [...known, ...rows.filter((row) => !hasValue(row))];
}

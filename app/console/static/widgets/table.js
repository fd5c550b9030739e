import { h } from "../dom.js";

function headRows(columns) {
  const cell = (column, extra) =>
    h("th", { scope: "col", class: column.numeric && "numeric", ...extra }, column.title);
  if (!columns.some((column) => column.group)) return h("tr", {}, columns.map((x) => cell(x)));
  const upper = columns.map((column, at) => {
    if (!column.group) return cell(column, { rowspan: 2 });
    if (columns[at - 1]?.group === column.group) return null;
    const colspan = columns.filter((other) => other.group === column.group).length;
    return h("th.group", { scope: "colgroup", colspan }, column.group);
  });
  const lower = columns.filter((column) => column.group).map((x) => cell(x));
  return [h("tr", {}, upper), h("tr", {}, lower)];
}

/** A column is `{title, cell(row), numeric?, group?}`. Those of a group must be neighbours. */
export function table(columns, rows, { caption, rowClass } = {}) {
  const shown = columns.filter(Boolean);
  const line = (row) =>
    h("tr", { class: rowClass?.(row) },
      shown.map((column) => h("td", { class: column.numeric && "numeric" }, column.cell(row))));
  return h("div.table", {},
    h("table", {},
      caption && h("caption", {}, caption),
      h("thead", {}, headRows(shown)),
      h("tbody", {}, rows.map(line))));
}

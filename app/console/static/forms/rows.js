import { h } from "../dom.js";
import { t } from "../words.js";

/** Rows that can be added and removed. `make` gives a row's `{nodes, read}`. */
export function rowsEditor(initial, make, join, { kind = "div.entry", adding = t("Add") } = {}) {
  const rows = [];
  const adder = h("button.small", { type: "button", onclick: addBlank }, adding);
  const node = h("div", {}, adder);
  const changed = () => node.dispatchEvent(new Event("input", { bubbles: true }));

  function add(value) {
    const row = make(value);
    function remove() {
      rows.splice(rows.indexOf(row), 1);
      line.remove();
      adder.focus();
      changed();
    }
    const remover = h("button.small", { type: "button", onclick: remove }, t("Remove"));
    const line = h(kind, {}, row.nodes, remover);
    rows.push(row);
    adder.before(line);
    return line;
  }

  function addBlank() {
    add().querySelector("input, select").focus();
    changed();
  }

  initial.forEach((value) => add(value));
  return { node, read: () => join(rows.map((row) => row.read())) };
}

// A list of series beside a chart of the chosen one, for a vintage and for a preview.

import { chart } from "../charts/chart.js";
import { lineOf } from "../charts/series.js";
import { fill, h } from "../dom.js";
import { exact } from "../format.js";
import { field } from "../widgets/controls.js";
import { empty } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { t } from "../words.js";

/** A version is `{name, series}`. `other` is drawn beside `own`, where it has the same series. */
export function seriesBrowser(own, other) {
  const [list, picture] = [h("div.scroll"), h("div")];
  const search = h("input", { type: "search", oninput: drawList });
  let chosen = Object.keys(own.series)[0];

  function drawChart() {
    const [item, then] = [own.series[chosen], other?.series[chosen]];
    const layers = [
      then?.frequency === item.frequency && lineOf(then, other.name, 1, "dashed"),
      lineOf(item, own.name, 0),
    ];
    const look = { unit: "as in the data", height: 340, format: exact };
    fill(picture, chart({ title: chosen, layers, ...look }));
  }

  function choose(event, name) {
    chosen = name;
    list.querySelector(".chosen")?.classList.remove("chosen");
    event.target.closest("tr").classList.add("chosen");
    drawChart();
    picture.scrollIntoView({ block: "nearest" });
  }

  function drawList() {
    const wanted = search.value.trim().toLowerCase();
    const names = Object.keys(own.series).filter((name) => name.toLowerCase().includes(wanted));
    const button = (name) =>
      h("button.link", { type: "button", onclick: (event) => choose(event, name) }, name);
    const of = (read) => (name) => read(own.series[name]);
    const columns = [
      { title: t("Series"), cell: button },
      { title: t("First"), numeric: true, cell: of((item) => item.periods[0]) },
      { title: t("Last"), numeric: true, cell: of((item) => item.periods.at(-1)) },
      { title: t("Last value"), numeric: true, cell: of((item) => exact(item.values.at(-1))) },
    ];
    const rowClass = (name) => name === chosen && "chosen";
    fill(list, names.length ? table(columns, names, { rowClass }) : empty(t("No series matches.")));
  }

  drawList();
  drawChart();
  const count = Object.keys(own.series).length;
  const finder = h("div.toolbar", {}, field(t("Find among {count} series", { count }), search));
  return h("div.grid", {}, h("div", {}, finder, list), picture);
}

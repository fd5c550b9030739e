// Responses at every date: dates run across, horizons run up, and colour is the response.

import { h, svg } from "../dom.js";
import { number } from "../format.js";
import { distinct, groupBy } from "../lists.js";
import { t } from "../words.js";
import { caption, MARGIN, plot, xAxis } from "./frame.js";
import { xScale } from "./scales.js";

const [LEFT, TOP, HEIGHT] = [28, 8, 200];

/** `rows` have `period`, `horizon` and `value`. */
export function heatmap({ rows, ...about }) {
  const byPeriod = groupBy(rows, (row) => row.period);
  const horizons = distinct(rows, "horizon");
  const largest = rows.reduce((most, row) => Math.max(most, Math.abs(row.value)), 0);
  const bottom = HEIGHT - 24;
  const tall = (bottom - TOP) / horizons.length;
  const marked = horizons.filter((_, at) => at % Math.ceil(horizons.length / 6) === 0);
  const topOf = (horizon) => bottom - (horizons.indexOf(horizon) + 1) * tall;
  const cell = (value, box) =>
    svg("rect", {
      ...box,
      class: `cell tone-${value < 0 ? 0 : 1}`,
      "fill-opacity": (Math.abs(value) / (largest || 1)).toFixed(3),
    });

  function draw(width) {
    const x = xScale([...byPeriod.keys()], LEFT, width - MARGIN, true);
    const size = { width: x.step, height: tall };
    const place = (row) => ({ x: x.at(row.period) - x.step / 2, y: topOf(row.horizon), ...size });
    const tick = (horizon) =>
      svg("text", { x: LEFT - 6, y: topOf(horizon) + tall / 2 + 4, class: "end" }, horizon);
    const cells = svg("g", {}, rows.map((row) => cell(row.value, place(row))));
    return { x, marks: [cells, marked.map(tick), xAxis(x, width, bottom)] };
  }

  function read(period) {
    const line = (row) =>
      h("div", {}, h("span", {}, `${t("Horizon")} ${row.horizon}`), h("b", {}, number(row.value)));
    const shown = byPeriod.get(period).filter((row) => marked.includes(row.horizon));
    return [h("strong", {}, period), shown.map(line)];
  }

  const key = (part) =>
    h("li", {},
      svg("svg", { width: 18, height: 12 }, cell(part * largest, { width: 18, height: 12 })),
      number(part * largest, 2));
  return h("figure.chart", {},
    caption(about),
    plot({ title: about.title, height: HEIGHT, draw, read }),
    h("div", {},
      h("ul.legend", {}, [-1, -0.5, 0.5, 1].map(key)),
      h("p.note", {}, t("Across: the date of the shock. Up: periods after it."))));
}

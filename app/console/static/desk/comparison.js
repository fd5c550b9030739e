// Saved scenarios of one baseline, side by side.

import { get, query } from "../api.js";
import { chart } from "../charts/chart.js";
import { fill, h } from "../dom.js";
import {
  differenceFrame, differenceKind, measured, measureField, variablesOf,
} from "../result/series.js";
import { gallery } from "../widgets/controls.js";
import { section } from "../widgets/notices.js";
import { label, t } from "../words.js";

function charts(name, item) {
  const layer = (part) => (scenario, at) => ({
    kind: "line",
    name: t(scenario.name ?? scenario.run),
    tone: at % 12,
    x: item.periods,
    y: scenario[part],
  });
  const baseline = { kind: "line", name: t("Baseline"), tone: "ink", style: "dashed" };
  return [
    chart({
      title: label(item.label),
      code: name,
      unit: item.unit,
      layers: [
        { ...baseline, x: item.periods, y: item.baseline },
        ...item.scenarios.map(layer("values")),
      ],
    }),
    chart({
      ...differenceFrame(name, item),
      layers: item.scenarios.map(layer(differenceKind(name, item.unit))),
    }),
  ];
}

export const comparisonRoute = (ids) => `scenarios/comparison${query({ run: ids })}`;

export async function comparison(ids, view) {
  const { series } = await get(comparisonRoute(ids));
  const variables = variablesOf(Object.keys(series));
  const body = h("div");
  function draw([variable, stems]) {
    const name = measured(variable, stems, view.measure);
    return charts(name, series[name]);
  }
  function redraw(change) {
    Object.assign(view, change);
    fill(body, gallery([...variables], draw, 4));
  }
  const toolbar = h("div.toolbar", {}, measureField(variables, view, redraw));
  redraw();
  return section(t("Scenarios compared"), toolbar, body);
}

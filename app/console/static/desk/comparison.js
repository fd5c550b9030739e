// Saved scenarios of one baseline, side by side.

import { get, getMeanings, query } from "../api.js";
import { chart } from "../charts/chart.js";
import { fill, h } from "../dom.js";
import { distinct, groupBy } from "../lists.js";
import { warnings } from "../result/result.js";
import {
  differenceFrame, differenceKind, measured, measureField, variablesOf,
} from "../result/series.js";
import { gallery } from "../widgets/controls.js";
import { gistOf, hasFailed, section } from "../widgets/notices.js";
import { label, t } from "../words.js";

function charts(name, item, failed) {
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
      failed,
      unit: item.unit,
      layers: [
        { ...baseline, x: item.periods, y: item.baseline },
        ...item.scenarios.map(layer("values")),
      ],
    }),
    chart({
      ...differenceFrame(name, item),
      failed,
      layers: item.scenarios.map(layer(differenceKind(name, item))),
    }),
  ];
}

/** A check that several scenarios have, such as their baseline's, is one entry that names them. */
function sharedWarnings(scenarios, checksByRun) {
  const named = scenarios.flatMap(({ run, name }) =>
    checksByRun[run].map((check) => ({ ...check, step: t(name ?? run) })));
  const merged = (same) => ({ ...same[0], steps: distinct(same, "step") });
  const checks = [...groupBy(named, gistOf).values()].map(merged);
  return warnings({ checks }, { origin: (check) => check.steps.join(t(", ")) });
}

export const comparisonRoute = (ids) => `scenarios/comparison${query({ run: ids })}`;

export async function comparison(ids, view) {
  const asked = [get(comparisonRoute(ids)), getMeanings(ids[0])];
  const [{ series, checks }, meanings] = await Promise.all(asked);
  const everyCheck = Object.values(checks).flat();
  const variables = variablesOf(Object.keys(series));
  const body = h("div");
  function draw([variable, stems]) {
    const name = measured(variable, stems, view.measure);
    return charts(name, { ...series[name], meaning: meanings[name] }, hasFailed(everyCheck, name));
  }
  function redraw(change) {
    Object.assign(view, change);
    fill(body, gallery([...variables], draw, 4));
  }
  const toolbar = h("div.toolbar", {}, measureField(variables, view, redraw));
  redraw();
  const { scenarios } = Object.values(series)[0];
  return [sharedWarnings(scenarios, checks), section(t("Scenarios compared"), toolbar, body)];
}

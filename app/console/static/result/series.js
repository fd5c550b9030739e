// A result's series, a chart for each variable. A scenario's have their differences beside them.

import { chart } from "../charts/chart.js";
import { bandNote, bandsOf, lineOf, seriesChart } from "../charts/series.js";
import { fill, h } from "../dom.js";
import { unitOfChange } from "../format.js";
import { groupBy, unique } from "../lists.js";
import { field, gallery, select } from "../widgets/controls.js";
import { empty, hasFailed } from "../widgets/notices.js";
import { label, t } from "../words.js";
import { titleOf } from "./naming.js";

const COMPANION =
  /\.(history|nowcast|baseline|difference|percent|filtered|actual|old|new|combination)$/;
const MEASURE = /\.(yoy|annual|qoq|mom|level|year)$/;
const LEVEL_UNITS = ["currency", "index", "persons"];
const MEASURES = [
  ["yoy", "Change on a year earlier"],
  ["annual", "Calendar years"],
  ["qoq", "Change on the quarter"],
  ["mom", "Change on the month"],
  ["level", "Level"],
  ["", "As modelled"],
];

/** A Map from each variable to the names that it can be drawn by, such as `gdp` and `gdp.yoy`. */
export function variablesOf(names) {
  const stems = unique(names.map((name) => name.replace(COMPANION, "")));
  return groupBy(stems, (stem) => stem.replace(MEASURE, ""));
}

/** The measure that was asked for, where the variable has it, and otherwise its own. */
export function measured(variable, stems, measure) {
  const wanted = [measure, measure === "annual" && "year"].map((suffix) => `${variable}.${suffix}`);
  return wanted.find((name) => stems.includes(name)) ?? stems[0];
}

export function measureField(variables, view, redraw) {
  const stems = [...variables.values()].flat();
  const has = ([suffix]) => !suffix || stems.some((stem) => stem.endsWith(`.${suffix}`));
  const options = MEASURES.filter(has).map(([suffix, text]) => [suffix, t(text)]);
  view.measure ??= options[0][0];
  const chooser = select(options, view.measure, (measure) => redraw({ measure }));
  return options.length > 1 && field(t("Measure"), chooser);
}

/** A rate moves by points. A level, such as GDP in dollars, is better read in per cent. */
export const differenceKind = (name, { meaning }) =>
  name.endsWith(".level") || LEVEL_UNITS.includes(meaning.unit) ? "percent" : "difference";

export function differenceFrame(name, item) {
  const inPercent = differenceKind(name, item) === "percent";
  const unit = label(inPercent ? "% of the baseline" : unitOfChange(item));
  const title = label(item.label);
  return { title, unit: t("Scenario less baseline, {unit}", { unit }), zero: true };
}

function differenceChart(series, name, failed) {
  const item = series[`${name}.${differenceKind(name, series[name])}`];
  return chart({
    ...differenceFrame(name, series[name]),
    failed,
    note: bandNote(item),
    layers: [lineOf(item, t("Difference"), 3), ...bandsOf(item, 3)],
  });
}

/** `view` keeps the reader's choices, so a caller can carry them to the next result. */
export function seriesPanel(result, view = {}) {
  const { series } = result;
  const variables = variablesOf(Object.keys(series));
  const hasHistory = (variable) => `${variable}.history` in series;
  const isCompared = (name) => `${name}.difference` in series;
  const isScenario = Object.keys(series).some(isCompared);
  const body = h("div");

  function draw(variable) {
    const name = measured(variable, variables.get(variable), view.measure);
    const called = result.engine === "nowcast" ? t("Nowcast") : undefined;
    const failed = hasFailed(result.checks, name);
    const shown = { years: Number(view.years), code: name, called, failed };
    const path = seriesChart(series, name, shown);
    return isCompared(name) ? [path, differenceChart(series, name, failed)] : path;
  }

  function redraw(change) {
    Object.assign(view, change);
    const wanted = (view.search ?? "").trim().toLowerCase();
    const rank = (x) => 2 * isCompared(x) + hasHistory(x);
    const found = [...variables.keys()]
      .filter((x) => `${x} ${titleOf(result, x)}`.toLowerCase().includes(wanted))
      .sort((a, b) => rank(b) - rank(a));
    const first = isScenario ? 4 : 6;
    fill(body, found.length ? gallery(found, draw, first) : empty(t("No series matches.")));
  }

  view.years ??= isScenario ? 2 : 5;
  const spans = [2, 5, 10, 0].map((n) => [n, n ? t("{count} years", { count: n }) : t("All")]);
  const search = h("input", { type: "search", value: view.search });
  search.addEventListener("input", () => redraw({ search: search.value }));
  const toolbar = h("div.toolbar", {},
    measureField(variables, view, redraw),
    [...variables.keys()].some(hasHistory) &&
      field(t("History"), select(spans, view.years, (years) => redraw({ years }))),
    variables.size > 4 && field(t("Find among {count} series", { count: variables.size }), search));
  redraw();
  return [toolbar, body];
}

// What the desk shows of one scenario.

import { path } from "../api.js";
import { h } from "../dom.js";
import { fixed, signed } from "../format.js";
import { unique } from "../lists.js";
import { conditioningNotice, warnings } from "../result/result.js";
import { seriesPanel } from "../result/series.js";
import { section } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { label, t } from "../words.js";

const YEARLY = ["gdp.annual", "inflation.annual", "unemployment.year", "rate.year"];

function yearTable(series) {
  const names = YEARLY.filter((name) => series[`${name}.difference`]);
  const years = unique(names.flatMap((name) => series[name].periods)).sort();
  const parts = [
    [t("Baseline"), ".baseline", fixed],
    [t("Scenario"), "", fixed],
    [t("Difference"), ".difference", (value) => h("b", {}, signed(value))],
  ];
  const column = (year, [title, suffix, format]) => ({
    group: year,
    title,
    numeric: true,
    cell(name) {
      const { periods, values } = series[name + suffix];
      return format(values[periods.indexOf(year)]);
    },
  });
  const columns = [
    { title: t("Figure"), cell: (name) => `${label(series[name].label)} (${t(series[name].unit)})` },
    ...years.flatMap((year) => parts.map((part) => column(year, part))),
  ];
  const note = h("p.note", {}, t("Differences are in percentage points, taken before rounding."));
  return names.length > 0 && h("div", {}, table(columns, names), note);
}

/** The baseline's own warnings go last, so that those which the changes bring stand out. */
export function scenarioOutcome(run, result, baseResult, view) {
  const known = new Set(baseResult.checks.map((check) => check.message));
  const only = (isOld) => ({ checks: result.checks.filter((x) => known.has(x.message) === isOld) });
  return [
    conditioningNotice(result),
    warnings(only(false)),
    section(run.name ? t(run.name) : t("Baseline against scenario"),
      h("div.stack", {},
        yearTable(result.series),
        seriesPanel(result, view),
        baseResult.spec.draws > 0 && result.spec.draws === 0 &&
          h("p.note", {}, t("Save the scenario to get its bands and responses.")),
        h("p", {}, h("a", { href: path`#/runs/${run.id}` }, t("The full result, and downloads"))))),
    warnings(only(true)),
  ];
}

// A round's figures: tiles, charts and tables.

import { isUnfinished } from "../api.js";
import { forecastCharts, slackCharts } from "../charts/headlines.js";
import { h } from "../dom.js";
import { fixed, signed } from "../format.js";
import { distinct, groupBy } from "../lists.js";
import { checkList, empty, section } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { growthOf, subject, t } from "../words.js";
import { changesSection } from "./changes.js";
import { stepTitle } from "./steps.js";

function tile(round, title, item, at) {
  const band = item.bands["90"];
  const range = band && { first: fixed(band.lower.at(at), 1), last: fixed(band.upper.at(at), 1) };
  return h("div.tile", {},
    h("span", {}, `${title} `, h("span.nowrap", {}, item.periods.at(at))),
    h("b", {}, `${fixed(item.values.at(at))}%`),
    range && h("span.note", {}, t("90%: {first} to {last}", range)),
    round.provisional && at >= 0 && h("span.note", {}, t("Provisional.")));
}

function tiles(round) {
  const { series } = round;
  const years = (item) =>
    item?.periods.slice(0, 2).map((_, at) => tile(round, growthOf(item.label), item, at));
  const latest = (item, title) => item && tile(round, title, item, -1);
  return h("div.tiles", {},
    years(series["gdp.annual"]),
    years(series["inflation.annual"]),
    latest(series.rstar, t("Natural rate r*")),
    latest(series["gap.average"], t("Output gap")));
}

/** Each row names its measure, because the models' inflation is not all of one index. */
function annualTable(round, variable, caption, titleOf) {
  const rows = round.annual.filter((row) => row.variable === variable);
  const models = [...groupBy(rows, (row) => row.step).values()];
  const isSource = ([row]) => row.step === round.source;
  const year = (period) => ({
    title: period,
    numeric: true,
    cell: (own) => fixed(own.find((row) => row.period === period)?.value),
  });
  const columns = [
    { title: t("Model"), cell: ([row]) => titleOf(row.step) },
    { title: t("Measure"), cell: ([row]) => subject(row.label) },
    ...distinct(rows, "period").sort().map(year),
  ];
  models.sort((a, b) => isSource(b) - isSource(a));
  const rowClass = (own) => isSource(own) && "chosen";
  return rows.length > 0 && table(columns, models, { caption, rowClass });
}

function scenarioTable(round, titleOf) {
  const effect = (own) => {
    const years = distinct(own, "period").sort();
    const find = (step, period) => own.find((row) => row.step === step && row.period === period);
    return years.map((period) => ({
      group: subject(own[0].label),
      title: period,
      numeric: true,
      cell: (step) => signed(find(step, period)?.difference),
    }));
  };
  const baseOf = (name) => titleOf(round.steps.find((step) => step.name === name).needs[0]);
  const columns = [
    { title: t("Scenario"), cell: titleOf },
    { title: t("Baseline"), cell: baseOf },
    ...[...groupBy(round.scenarios, (row) => subject(row.label)).values()].flatMap(effect),
  ];
  const note = h("p.note", {},
    t("Scenario less its baseline, in percentage points."), " ",
    t("Output and prices are calendar-year growth; rates are the year's mean."));
  return [table(columns, distinct(round.scenarios, "step")), note];
}

function doubts(round, titleOf) {
  const origin = (check) => h("strong", {}, `${titleOf(check.step)}: `);
  const summary = t("Warnings from the models: {count}", { count: round.checks.length });
  return h("details", {}, h("summary", {}, summary), checkList(round.checks, origin));
}

export function figures(round, before) {
  const titleOf = (name) => stepTitle(round.steps.find((step) => step.name === name));
  const charts = [...forecastCharts(round, before), ...slackCharts(round)];
  const none = isUnfinished(round)
    ? t("The first charts appear as soon as a model has finished.")
    : t("This round has no headline figures.");
  if (!charts.length) return h("section", {}, empty(none));
  const mixed = round.annual.some((row) => row.label.startsWith("GDP deflator"));
  return [
    tiles(round),
    h("section", {}, h("div.grid", {}, charts)),
    round.annual.length > 0 &&
      section(t("Annual figures"),
        h("div.grid", {},
          annualTable(round, "gdp.annual", t("Growth, % a year"), titleOf),
          annualTable(round, "inflation.annual", t("Inflation, % a year"), titleOf)),
        mixed && h("p.note", {}, t("The GDP deflator is not comparable with consumer prices."))),
    changesSection(round, before, titleOf),
    round.scenarios.length > 0 && section(t("Standing scenarios"), scenarioTable(round, titleOf)),
    round.checks.length > 0 && section(t("Checks"), doubts(round, titleOf)),
  ];
}

// A round's figures: tiles, charts and tables.

import { isUnfinished, path } from "../api.js";
import { forecastCharts, slackCharts } from "../charts/headlines.js";
import { h } from "../dom.js";
import { fixed, signed } from "../format.js";
import { distinct, groupBy } from "../lists.js";
import {
  badge, bearsOn, empty, failedMark, forBoard, gistOf, section,
} from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { growthOf, subject, t } from "../words.js";
import { changesSection } from "./changes.js";
import { stepTitle } from "./steps.js";

function tile(round, step, title, name, at) {
  const [item, failed] = [round.series[name], round.failed_series.includes(name)];
  const band = item.bands["90"];
  const range = band && { first: fixed(band.lower.at(at), 1), last: fixed(band.upper.at(at), 1) };
  // Only those that are shown above the figures are counted.
  const own = round.checks.filter((check) => check.step === step.name && bearsOn(check, name));
  const isOwn = (top) => own.map(gistOf).includes(gistOf(top));
  const count = forBoard(round.checks).filter(isOwn).length;
  const doubts = h("a", { href: path`#/runs/${step.run}` }, t("Warnings: {count}", { count }));
  const isProvisional = round.provisional && step.name === round.source;
  return h("div.tile", { class: failed && "discredited" },
    h("div.name", {}, title, h("strong", {}, item.periods.at(at))),
    h("b", {}, `${fixed(item.values.at(at))}%`),
    h("div.note", {},
      range && h("div", {}, t("90%: {first} to {last}", range)),
      failed && h("div", {}, failedMark(failed)),
      isProvisional && h("div", {}, badge("warning", t("Provisional"))),
      count > 0 && doubts));
}

function tiles(round) {
  const { series, steps } = round;
  const source = steps.find((step) => step.name === round.source);
  function years(name) {
    const item = series[name];
    const title = item && growthOf(item.meaning.concept, item.label);
    return item?.periods.slice(0, 2).map((_, at) => tile(round, source, title, name, at));
  }
  const latest = (name, engine, title) =>
    series[name] && tile(round, steps.find((step) => step.engine === engine), title, name, -1);
  return h("div.tiles", {},
    years("gdp.annual"),
    years("inflation.annual"),
    latest("rstar", "natural-rate", t("Natural rate r*")),
    latest("gap.average", "potential-output", t("Output gap")));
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
  const measure = ([row]) => [subject(row.concept, row.label), failedMark(row.failed)];
  const columns = [
    { title: t("Model"), cell: ([row]) => titleOf(row.step) },
    { title: t("Measure"), cell: measure },
    ...distinct(rows, "period").sort().map(year),
  ];
  models.sort((a, b) => isSource(b) - isSource(a));
  const rowClass = (own) => isSource(own) && "chosen";
  return rows.length > 0 && table(columns, models, { caption, rowClass });
}

function annualSection(round, titleOf) {
  const isMixed = round.annual.some((row) => row.concept === "gdp_deflator");
  const isCombined = round.steps.some((x) => x.name === round.source && x.engine === "combination");
  return section(t("Annual figures"),
    h("div.grid", {},
      annualTable(round, "gdp.annual", t("Growth, % a year"), titleOf),
      annualTable(round, "inflation.annual", t("Inflation, % a year"), titleOf)),
    h("p.note", {},
      isCombined && t("The combination has other members too, so it can lie outside these."),
      " ",
      isMixed && t("The GDP deflator is not comparable with consumer prices.")));
}

function scenarioTable(round, titleOf) {
  const cellOf = (row) => [signed(row?.difference), failedMark(row?.failed)];
  const effect = (own) => {
    const years = distinct(own, "period").sort();
    const find = (step, period) => own.find((row) => row.step === step && row.period === period);
    return years.map((period) => ({
      group: growthOf(own[0].concept, own[0].label),
      title: period,
      numeric: true,
      cell: (step) => cellOf(find(step, period)),
    }));
  };
  const figureOf = (row) => `${row.variable} ${row.concept ?? row.label}`;
  const baseOf = (name) => titleOf(round.steps.find((step) => step.name === name).needs[0]);
  const columns = [
    { title: t("Scenario"), cell: titleOf },
    { title: t("Baseline"), cell: baseOf },
    ...[...groupBy(round.scenarios, figureOf).values()].flatMap(effect),
  ];
  const note = h("p.note", {},
    t("Scenario less its baseline, in percentage points."), " ",
    t("Output and prices are calendar-year growth; rates are the year's mean."));
  return [table(columns, distinct(round.scenarios, "step")), note];
}

export function figures(round, before) {
  const titleOf = (name) => stepTitle(round.steps.find((step) => step.name === name));
  const charts = [...forecastCharts(round, before), ...slackCharts(round)];
  const none = isUnfinished(round)
    ? t("The first charts appear as soon as a model has finished.")
    : t("This round has no headline figures.");
  return [
    tiles(round),
    h("section", {}, charts.length ? h("div.grid", {}, charts) : empty(none)),
    round.annual.length > 0 && annualSection(round, titleOf),
    charts.length > 0 && changesSection(round, before, titleOf),
    round.scenarios.length > 0 && section(t("Standing scenarios"), scenarioTable(round, titleOf)),
  ];
}

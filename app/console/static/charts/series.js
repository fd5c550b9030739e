// Charts of a result's series: a fan joined to its history, with whatever accompanies it.

import { label, t } from "../words.js";
import { chart } from "./chart.js";
import { ordinal } from "./scales.js";

export function lineOf(item, name, tone, style) {
  return item && { kind: "line", name, tone, style, x: item.periods, y: item.values };
}

export function bandsOf(item, tone = 0) {
  const levels = Object.keys(item?.bands ?? {}).sort((a, b) => a - b);
  return levels.map((level, at) => ({
    kind: "band",
    name: t("{level}% band", { level }),
    tone,
    style: at < levels.length - 1 ? "inner" : "",
    x: item.periods,
    ...item.bands[level],
  }));
}

export function bandNote(item) {
  return item?.uncertainty && t("Bands include: {what}.", { what: t(item.uncertainty) });
}

/** The periods of a series from the `start`th to the `end`th. */
function slice(item, start, end) {
  const cut = (list) => list.slice(start, end);
  const band = ([level, x]) => [level, { lower: cut(x.lower), upper: cut(x.upper) }];
  const bands = Object.fromEntries(Object.entries(item.bands ?? {}).map(band));
  return { ...item, periods: cut(item.periods), values: cut(item.values), bands };
}

/** Its last years: all of them if `years` is not given, and at least ten of an annual series. */
export function recent(item, years) {
  if (!item || !years) return item;
  const last = item.periods.at(-1) ?? "";
  const start = Number(last.slice(0, 4)) - (last.length === 4 ? Math.max(years, 10) : years);
  return slice(item, item.periods.findIndex((period) => Number(period.slice(0, 4)) >= start));
}

/** The last point of a series, if `next` is the period after it. */
function joint(before, next) {
  const [x, y] = [before?.periods.at(-1), before?.values.at(-1)];
  const touches = y != null && next && ordinal(next) === ordinal(x) + 1;
  return touches ? { x, y } : undefined;
}

/** A nowcast's bands run on into the forecast's. */
function joinedBands(nowcast, item) {
  if (!nowcast || !item) return bandsOf(nowcast ?? item);
  const early = new Map(bandsOf(nowcast).map((band) => [band.name, band]));
  return bandsOf(item).map((band) => {
    const both = (part) => [...(early.get(band.name)?.[part] ?? []), ...band[part]];
    return { ...band, x: both("x"), lower: both("lower"), upper: both("upper") };
  });
}

/** `years` limits the history, `earlier` is a former forecast, and `called` names the line. */
export function seriesChart(series, name, { years, earlier, called, ...options } = {}) {
  const part = (suffix) => series[`${name}.${suffix}`];
  const history = recent(part("history"), years);
  const [item, nowcast, baseline] = [series[name], part("nowcast"), part("baseline")];
  const setOut = (layer, before) => layer && { ...layer, from: joint(before, layer.x[0]) };
  const own = called ?? (baseline ? t("Scenario") : history ? t("Forecast") : t("Estimate"));
  const named = item ?? nowcast ?? history ?? part("new") ?? part("actual");
  const layers = [
    lineOf(history, t("Data"), "ink"),
    lineOf(part("actual"), t("Outcome"), "ink"),
    setOut(lineOf(nowcast, t("Nowcast"), 2), history),
    // A scenario also moves the nowcast, so the baseline does not set out from that.
    setOut(lineOf(baseline, t("Baseline"), 1, "dashed"), history),
    lineOf(earlier, t("Last round"), 1, "dashed"),
    lineOf(part("filtered"), t("One-sided"), 1, "thin"),
    lineOf(part("old"), t("Old"), 1, "dashed"),
    lineOf(part("new"), t("New"), 0),
    lineOf(part("combination"), t("Combination, one period ahead"), 0),
    setOut(lineOf(item, own, 0), nowcast ?? history),
    ...joinedBands(nowcast, item).map((band) => setOut(band, history)),
  ];
  return chart({
    title: label(named.label.replace(/, (history|nowcast|new)\b/, "")),
    unit: named.unit,
    note: bandNote(item ?? nowcast),
    shadeFrom: (item || nowcast) && history?.periods.at(-1),
    layers,
    ...options,
  });
}

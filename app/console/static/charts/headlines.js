// The charts of a round, for the console and the report alike.

import { fixed } from "../format.js";
import { heading, t } from "../words.js";
import { chart } from "./chart.js";
import { bandNote, bandsOf, lineOf, recent, seriesChart } from "./series.js";

const FORECASTS = ["gdp.yoy", "inflation.yoy", "unemployment", "rate"];

export function naturalRateChart(series, { years, ...options } = {}) {
  if (!series.rstar) return null;
  const rstar = recent(series.rstar, years);
  const layers = [
    lineOf(rstar, "r*", 0),
    lineOf(recent(series.real_rate, years), t("Real interest rate"), "ink", "thin"),
    ...bandsOf(rstar),
  ];
  const title = t("Natural rate r* and the real rate");
  const note = bandNote(rstar);
  return chart({ title, unit: rstar.unit, note, layers, format: fixed, ...options });
}

export function gapChart(series, { years, ...options } = {}) {
  const own = (name) => recent(series[`gap.${name}`], years);
  const [average, least, most] = ["average", "min", "max"].map(own);
  if (!average) return null;
  const methods = Object.keys(series)
    .map((name) => name.match(/^gap\.(?!(?:average|min|max)$)([^.]+)$/)?.[1])
    .filter(Boolean);
  const range = least && most && { x: least.periods, lower: least.values, upper: most.values };
  const layers = [
    ...methods.map((method, at) => lineOf(own(method), heading(method), at + 1, "thin")),
    lineOf(average, t("Average"), 0),
    range && { kind: "band", name: t("Range of the methods"), ...range },
  ];
  const title = t("Output gap, by method");
  return chart({ title, unit: "% of potential output", layers, format: fixed, ...options });
}

/** A user's own expression has no concept, and is known only by its label. */
function measureTheSame(a, b) {
  const [own, other] = [a.meaning, b.meaning];
  if (!own.concept || !other.concept) return a.label === b.label;
  const isOtherMeasure = own.measure && other.measure && own.measure !== other.measure;
  return own.concept === other.concept && !isOtherMeasure;
}

/** `before` is the round that it is compared with. */
export function forecastCharts(round, before, options) {
  const source = round.steps.find((step) => step.name === round.source);
  const by = source && t(round.provisional ? "Provisional: {model}." : "Source: {model}.", {
    model: t(source.title),
  });
  return FORECASTS.filter((name) => round.series[name]).map((name) => {
    const [item, earlier] = [round.series[name], before?.series[name]];
    // Another model's forecast may be of another index.
    const alike = before?.source === round.source && earlier && measureTheSame(earlier, item);
    const note = [by, bandNote(item)].filter(Boolean).join(" ");
    const failed = round.failed_series.includes(name);
    const shown = { years: 4, earlier: alike && earlier, note, failed, format: fixed };
    return seriesChart(round.series, name, { ...shown, ...options });
  });
}

/** Those of r* and the gaps that `series` allows. `isFailed` takes a series' name. */
export function trendCharts(series, isFailed, options) {
  const gaps = Object.keys(series).filter((name) => name.startsWith("gap."));
  return [
    naturalRateChart(series, { failed: isFailed("rstar"), ...options }),
    gapChart(series, { failed: gaps.some(isFailed), ...options }),
  ].filter(Boolean);
}

export function slackCharts(round, options) {
  const isFailed = (name) => round.failed_series.includes(name);
  return trendCharts(round.series, isFailed, { years: 20, ...options });
}

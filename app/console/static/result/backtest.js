// Candidates side by side: a backtest's scores, and a combination's weights.

import { chart } from "../charts/chart.js";
import { h } from "../dom.js";
import { fixed } from "../format.js";
import { distinct, groupBy } from "../lists.js";
import { section } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { t } from "../words.js";
import { chosen } from "./chooser.js";
import { optionOf, seriesOf, titleOf } from "./naming.js";

const SCORES = {
  rmsfe: { title: "Root mean squared error", loss: (x) => x },
  crps: { title: "CRPS", loss: (x) => x },
  mae: { title: "Mean absolute error", loss: (x) => x },
  bias: { title: "Bias: outcome less forecast", loss: Math.abs },
  coverage_90: { title: "Coverage of the 90% band", loss: (x) => Math.abs(x - 0.9), unit: "share" },
};

function scoreView(result, variable, score) {
  const { title, loss, unit = seriesOf(result, variable)?.unit } = SCORES[score];
  const rows = result.tables.scores.filter((row) => row.variable === variable);
  const candidates = [...groupBy(rows, (row) => row.candidate)];

  function horizonColumn(horizon) {
    const here = rows.filter((row) => row.horizon === horizon && row[score] != null);
    const least = Math.min(...here.map((row) => loss(row[score])));
    function cell([name]) {
      const value = here.find((row) => row.candidate === name)?.[score];
      return h(value != null && loss(value) === least ? "b" : "span", {}, fixed(value, 3));
    }
    return { group: t("Horizon"), title: horizon, numeric: true, cell };
  }
  const layer = ([name, own], at) => ({
    kind: "line",
    name,
    tone: at % 12,
    style: name === "combination" ? "" : "thin",
    x: own.map((row) => row.horizon),
    y: own.map((row) => row[score]),
  });
  const columns = [
    { title: t("Candidate"), cell: ([name]) => name },
    ...distinct(rows, "horizon").map(horizonColumn),
  ];
  const heading = titleOf(result, variable) + t(": ") + t(title);
  return h("div.stack", {},
    chart({ title: heading, unit, xTitle: t("Horizon"), layers: candidates.map(layer) }),
    table(columns, candidates),
    h("p.note", {}, t("The best at each horizon is in bold.")));
}

export function weightSection(result) {
  const { weights } = result.tables;
  if (result.engine !== "combination" || !weights?.length) return null;
  const column = ([variable, rows]) => ({
    title: titleOf(result, variable),
    numeric: true,
    cell: (name) => fixed(rows.find((row) => row.candidate === name)?.weight),
  });
  const columns = [
    { title: t("Candidate"), cell: (name) => name },
    ...[...groupBy(weights, (row) => row.variable)].map(column),
  ];
  return section(t("Weights"), table(columns, distinct(weights, "candidate")));
}

export function scoreSection(result) {
  const { scores } = result.tables;
  if (!scores?.length) return null;
  const lists = [
    { title: t("Variable"), options: distinct(scores, "variable").map((x) => optionOf(result, x)) },
    { title: t("Score"), options: Object.entries(SCORES).map(([name, x]) => [name, t(x.title)]) },
  ];
  return section(t("Scores"), chosen(lists, (...choices) => scoreView(result, ...choices)));
}

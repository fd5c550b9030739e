// What changed since the last published round, and why.

import { path } from "../api.js";
import { h } from "../dom.js";
import { fixed, moment, signed } from "../format.js";
import { groupBy } from "../lists.js";
import { CAUSES } from "../result/breakdowns.js";
import { empty, failedMark, notice, section } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { growthOf, heading, t } from "../words.js";

const numeric = (title, cell) => ({ title, numeric: true, cell });
const figureOf = (row) => [growthOf(row.concept, row.label), failedMark(row.failed)];

function movedTable(round) {
  const columns = [
    { title: t("Figure"), cell: figureOf },
    { title: t("Period"), cell: (row) => row.period },
    numeric(t("Last round, %"), (row) => fixed(row.old)),
    numeric(t("This round, %"), (row) => fixed(row.new)),
    numeric(t("Change, points"), (row) => h("b", {}, signed(row.new - row.old))),
  ];
  return table(columns, round.moves);
}

function causeTable(round, titleOf) {
  const explained = (name) => round.steps.find((step) => step.name === `${name}.revision`).run;
  const link = (row) => h("a", { href: path`#/runs/${explained(row.step)}` }, titleOf(row.step));
  const columns = [
    { title: t("Figure"), cell: figureOf },
    { title: t("Period"), cell: (row) => row.period },
    { title: t("Model"), cell: link },
    ...CAUSES.map((cause) => numeric(heading(cause), (row) => signed(row[cause]))),
    numeric(t("Total"), (row) => h("b", {}, signed(row.total))),
  ];
  const together = groupBy(round.revisions, (row) => `${row.variable} ${row.period}`);
  return [
    h("h3", {}, t("Why each model's figures changed")),
    table(columns, [...together.values()].flat()),
    h("p.note", {}, t("Percentage points. The parts sum to the total before rounding.")),
  ];
}

export function changesSection(round, before, titleOf) {
  const title = t("What changed since last time");
  if (!before) {
    return section(title, empty(t("There is no earlier published round to compare with.")));
  }
  const then = before.steps.find((step) => step.name === before.source);
  const models = { old: then && t(then.title), new: round.source && titleOf(round.source) };
  const differ = then && round.source && before.source !== round.source;
  const caution = round.provisional
    ? t("Growth and inflation compare {new} with its own last forecast.", models)
    : differ && t("The change is partly one of model: from {old} to {new}.", models);
  const link = h("a", { href: path`#/rounds/${before.id}` }, t(before.name));
  return section(title,
    h("p.about", {}, t("Compared with:"), " ", link, ` · ${moment(before.published_at)}`),
    caution && notice("warning", caution),
    round.moves.length ? movedTable(round) : empty(t("No figure can be compared.")),
    round.revisions.length > 0 && causeTable(round, titleOf));
}

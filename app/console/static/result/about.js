// Where a run came from, and how it differs from another.

import { can, getAll, path, post } from "../api.js";
import { disclosure, fill, h } from "../dom.js";
import { moment, vintageOf } from "../format.js";
import { field, form, select } from "../widgets/controls.js";
import { withCurl } from "../widgets/curl.js";
import { empty, failure, section } from "../widgets/notices.js";
import { t } from "../words.js";

const ENGINES = {
  var: "VAR",
  "natural-rate": "Natural rate",
  "potential-output": "Potential output",
  macro: "Macro model",
  dsge: "DSGE",
  "dsge-var": "DSGE-VAR",
  "tvp-var": "Time-varying VAR",
  nowcast: "Nowcast",
  backtest: "Backtest",
  combination: "Combination",
  revision: "Why the forecast changed",
};
const EXPLAINED = ["var", "dsge", "dsge-var", "macro", "natural-rate", "potential-output"];

export function runTitle(run) {
  if (run.name && run.engine !== "revision") return t(run.name);
  const title = t(ENGINES[run.engine] ?? run.engine);
  if (run.name) return title + t(": ") + run.name.replace(/\.revision$/, "");
  return run.scenario_of ? t("Scenario on {title}", { title }) : title;
}

export function submitter(run) {
  const round = run.submitted_by?.match(/^round (\w{32})$/)?.[1];
  return round ? h("a", { href: path`#/rounds/${round}` }, t("A round")) : t(run.submitted_by ?? "");
}

export const runOption = (run) => [
  run.id,
  [runTitle(run), vintageOf(run), moment(run.created_at)].join(" · "),
];

export function aboutSection(run, result) {
  const link = (id) => id && h("a", { href: path`#/runs/${id}` }, h("code", {}, id));
  const code = (text) => text && h("code", {}, text);
  const facts = [
    [t("Run"), code(run.id)],
    [t("Engine"), code(run.engine)],
    [t("Sample"), result?.sample && t("{first} to {last}", result.sample)],
    [t("Estimates from"), link(run.base)],
    [t("Old"), run.engine === "revision" && link(run.spec.old)],
    [t("New"), run.engine === "revision" && link(run.spec.new)],
    [t("By"), submitter(run)],
    [t("Finished"), moment(run.finished_at)],
    [t("Version"), result?.provenance.version],
    [t("Data, SHA-256"), code(result?.provenance.data_sha256)],
  ].filter(([, value]) => value);
  return section(t("About this run"),
    h("dl", {}, facts.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)])),
    disclosure(t("Settings"), () => h("pre", {}, JSON.stringify((result ?? run).spec, null, 2))));
}

async function chooseEarlier(run) {
  const runs = await getAll("runs", { engine: run.engine, status: "succeeded" });
  const others = runs.filter((other) => other.id !== run.id && other.simulated === run.simulated);
  if (!others.length) return empty(t("There is no other run of this engine."));
  const old = select(others.map(runOption));
  const request = () => ({ route: "revisions", body: { old: old.value, new: run.id } });
  async function explain() {
    const { route, body } = request();
    location.hash = path`#/runs/${(await post(route, body)).id}`;
  }
  return withCurl(form(field(t("The earlier run"), old), t("Explain the change"), explain), request);
}

export function revisionForm(run) {
  if (!can("analyst") || !EXPLAINED.includes(run.engine)) return null;
  function make() {
    const node = h("div", {}, t("Loading…"));
    chooseEarlier(run).catch(failure).then((content) => fill(node, content));
    return node;
  }
  return h("section", {}, disclosure(t("Why does this differ from an earlier run?"), make));
}

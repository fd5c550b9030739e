// A run: its progress while it works, and then its result.

import { can, get, getResult, isUnfinished, path, post, query, saveFile } from "../api.js";
import { jumpConfirmer } from "../data/differences.js";
import { fill, h } from "../dom.js";
import { moment, share, vintageOf } from "../format.js";
import { aboutSection, revisionForm, runTitle } from "../result/about.js";
import { resultView } from "../result/result.js";
import { watch, whenChanged } from "../watching.js";
import { action, downloadButton } from "../widgets/controls.js";
import { empty, failure, pageHead, simulatedBadge, statusBadge } from "../widgets/notices.js";
import { t } from "../words.js";

function downloads(run, trouble) {
  const route = path`runs/${run.id}/result`;
  async function saveJson() {
    const blob = new Blob([JSON.stringify(await get(route))], { type: "application/json" });
    saveFile(blob, `${run.simulated ? "simulated-" : ""}${run.id}.json`);
  }
  return [
    downloadButton(t("Workbook"), trouble, `${route}?format=xlsx`),
    downloadButton("CSV", trouble, `${route}?format=csv`),
    action("JSON", trouble, saveJson),
  ];
}

function controls(run, trouble) {
  const cancel = () => post(path`runs/${run.id}/cancel`);
  if (isUnfinished(run)) return action(t("Cancel"), trouble, cancel);
  async function repeat() {
    location.hash = path`#/runs/${(await post(path`runs/${run.id}/repeat`)).id}`;
  }
  const desk = run.scenario_of ? { scenario: run.id } : { base: run.id };
  const takesChanges = run.status === "succeeded" && "changes" in run.spec;
  return [
    action(t("Repeat"), trouble, repeat),
    run.engine !== "revision" &&
      h("a.button", { href: path`#/new-run?like=${run.id}` }, t("Edit a copy")),
    takesChanges && h("a.button.primary", { href: `#/desk${query(desk)}` }, t("Open in the desk")),
  ];
}

function head(run, trouble) {
  const about = [
    statusBadge(run.status),
    simulatedBadge(run),
    h("a", { href: path`#/data/${run.dataset}?vintage=${run.vintage}` }, vintageOf(run)),
    ` · ${moment(run.created_at)}`,
  ];
  const files = run.status === "succeeded" && downloads(run, trouble);
  return pageHead(runTitle(run), about, files, can("analyst") && controls(run, trouble));
}

function state(run) {
  if (run.status === "failed") return failure(run.error);
  if (run.status === "cancelled") return h("section", {}, empty(t("The run was cancelled.")));
  const doing = run.status === "queued" ? t("Waiting for a worker") : t(run.message);
  const bar = h("progress", { value: run.progress, "aria-label": doing });
  return h("section", {},
    h("div.progress", {}, bar, share(run.progress)),
    h("p.about", {}, doing));
}

export async function runPage({ id, signal }) {
  const [top, trouble, away, body] = [h("div"), h("div"), h("div"), h("div")];
  const setTop = whenChanged(top);

  async function look(wait) {
    const run = await get(path`runs/${id}?wait=${wait}`, { signal });
    setTop(run.status, () => head(run, trouble));
    if (run.status === "succeeded") {
      const result = await getResult(id, { signal });
      const view = resultView(result, jumpConfirmer(run));
      fill(body, view, aboutSection(run, result), revisionForm(run));
    } else {
      fill(body, state(run), !isUnfinished(run) && aboutSection(run));
    }
    return isUnfinished(run);
  }

  if (await look(0)) watch(signal, away, () => look(0.5));
  return [top, trouble, away, body];
}

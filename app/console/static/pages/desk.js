// The scenario desk. The address always names what is shown, so it is also the link to share.

import { get, getAll, getResult, isUnfinished, path, post, query } from "../api.js";
import { changesEditor, leversOf } from "../desk/changes.js";
import { comparison, comparisonRoute } from "../desk/comparison.js";
import { scenarioOutcome } from "../desk/outcome.js";
import { fill, h } from "../dom.js";
import { vintageOf } from "../format.js";
import { runOption } from "../result/about.js";
import { seriesPanel } from "../result/series.js";
import { checkbox, copyFrom, field, form, select } from "../widgets/controls.js";
import { withCurl } from "../widgets/curl.js";
import { empty, notice, pageHead, section, simulatedNotice } from "../widgets/notices.js";
import { t } from "../words.js";

const ENGINES = ["macro", "var", "dsge", "dsge-var"];
// Their draws solve the model again and again, so only a scenario that is saved gets bands.
const SLOW_TO_DRAW = ["dsge", "dsge-var"];
const POINTS_ONLY = { draws: 0, irf_horizon: 0 };
const INHERITED =
  "This baseline has changes of its own. They stay in the scenario, " +
  "which is compared with the forecast without any.";

async function baselines(signal) {
  const route = (engine) => `runs${query({ engine, status: "succeeded", limit: 500 })}`;
  const of = (engine) => get(route(engine), { signal });
  const runs = (await Promise.all(ENGINES.map(of))).flatMap((page) => page.items);
  return runs.filter((run) => !run.scenario_of);
}

function baselineField(base, choices) {
  const listed = choices.some(({ id }) => id === base.id) ? choices : [base, ...choices];
  const go = (id) => (location.hash = path`#/desk?base=${id}`);
  return field(t("Baseline"), select(listed.map(runOption), base.id, go), vintageOf(base));
}

async function resultOf(run, signal) {
  while (isUnfinished(run)) run = await get(path`runs/${run.id}?wait=30`, { signal });
  if (run.status !== "succeeded") throw new Error(run.error?.detail ?? t("The run was cancelled."));
  return getResult(run.id, { signal });
}

function savedList(base, saved, ticked, compare) {
  if (!saved.length) return h("p.note", {}, t("Name a scenario to keep it here."));
  const boxes = saved.map((run) =>
    h("input", { type: "checkbox", value: run.id, checked: ticked.includes(run.id) }));
  const row = (run, at) =>
    h("div.entry", {},
      checkbox(boxes[at], t(run.name)),
      h("a.open", { href: `#/desk${query({ base: base.id, scenario: run.id })}` }, t("Open")));
  function chosen() {
    const ids = boxes.filter((box) => box.checked).map((box) => box.value);
    if (!ids.length) throw new Error(t("Tick the scenarios to compare."));
    return ids;
  }
  const request = () => ({ route: comparisonRoute(chosen()) });
  return withCurl(form(saved.map(row), t("Compare"), () => compare(chosen())), request);
}

/** On a narrow screen the charts are below the form. */
function reveal(node) {
  const { top, bottom } = node.getBoundingClientRect();
  if (top > innerHeight / 2 || bottom < innerHeight / 2) node.scrollIntoView();
}

function sharing() {
  const [link, status] = [h("pre", { hidden: true }), h("span.note", { role: "status" })];
  function onclick() {
    fill(link, location.href).hidden = false;
    copyFrom(link, status);
  }
  return [h("div.actions", {}, h("button", { onclick }, t("Share by link")), status), link];
}

export async function deskPage({ given, signal }) {
  const readRun = (id) => id && get(path`runs/${id}`, { signal });
  const [choices, opened] = await Promise.all([baselines(signal), readRun(given.get("scenario"))]);
  const base = await readRun(opened?.scenario_of ?? given.get("base") ?? choices[0]?.id);
  if (!base) {
    const start = h("a", { href: "#/new-run" }, t("New run"));
    const text = t("A scenario needs a finished forecast as its baseline.");
    return [pageHead(t("Scenario desk")), h("section", {}, empty(text, " ", start))];
  }
  if (!base.spec.changes) throw new Error(t("This run takes no changes, so it has no scenarios."));
  const baseResult = await resultOf(base, signal);
  const levers = await leversOf(base, baseResult);

  // A scenario's own changes come before those that it has from its base.
  const all = opened?.spec.changes ?? [];
  const changes = changesEditor(levers, all.slice(0, all.length - base.spec.changes.length));
  const name = h("input", { maxlength: 200 });
  const [outcome, saved, view] = [h("div.outcome"), h("div"), {}];
  let [edits, showsScenario] = [0, false];

  function show(address, content, isScenario) {
    if (signal.aborted) return;
    history.replaceState(null, "", `#/desk${query({ base: base.id, ...address })}`);
    outcome.classList.remove("stale");
    fill(outcome, content, isScenario || address.compare ? h("section", {}, sharing()) : null);
    showsScenario = isScenario;
  }

  function markStale() {
    if (!showsScenario || outcome.matches(".stale")) return;
    outcome.classList.add("stale");
    outcome.prepend(notice("info", t("The changes have been edited. Run the scenario again.")));
  }

  async function showScenario(run) {
    const result = await resultOf(run, signal);
    show({ scenario: run.id }, scenarioOutcome(run, result, baseResult, view), true);
  }

  async function compare(ids) {
    show({ compare: ids }, await comparison(ids, view), false);
    reveal(outcome);
  }

  async function listSaved() {
    const runs = await getAll("scenarios", { base: base.id });
    const named = runs.filter((run) => run.name && run.status === "succeeded");
    fill(saved, savedList(base, named, given.getAll("compare"), compare));
  }

  function request(title) {
    const spec = title || !SLOW_TO_DRAW.includes(base.engine) ? undefined : POINTS_ONLY;
    const body = { base: base.id, changes: changes.read(), name: title, spec };
    return { route: "scenarios", body };
  }

  async function run(title) {
    const [{ route, body }, asked] = [request(title), edits];
    await showScenario(await post(route, body, { signal }));
    if (asked !== edits) markStale();
    reveal(outcome);
  }

  async function save() {
    if (!name.value.trim()) throw new Error(t("Give the scenario a name."));
    await run(name.value.trim());
    await listSaved();
  }

  changes.node.addEventListener("input", () => {
    edits += 1;
    markStale();
  });
  if (opened) await showScenario(opened);
  else if (given.has("compare")) await compare(given.getAll("compare"));
  else show({}, section(t("Baseline"), seriesPanel(baseResult)), false);
  await listSaved();

  const hint = t("A value is one number, or one for each period with commas between.");
  const running = form([changes.node, h("p.note", {}, hint)], t("Run the scenario"), () => run());
  const saving = form(field(t("Name"), name), t("Save"), save);
  return h("div", { class: base.simulated && "simulated" },
    pageHead(t("Scenario desk")),
    simulatedNotice(base),
    base.spec.changes.length > 0 && notice("warning", t(INHERITED)),
    h("div.split", {},
      h("div", {},
        h("section", {},
          baselineField(base, choices),
          withCurl(running, () => request(name.value.trim() || undefined))),
        section(t("Saved scenarios"), h("div.stack", {}, saving, saved))),
      outcome));
}

// A round at a glance. It fills in while the round runs.

import { can, get, isUnfinished, path, post } from "../api.js";
import { jumpConfirmer } from "../data/differences.js";
import { fill, h } from "../dom.js";
import { moment, vintageOf } from "../format.js";
import { figures } from "../round/figures.js";
import { progressOf, stepTable, stepTitle } from "../round/steps.js";
import { pause, watch, whenChanged } from "../watching.js";
import { action, ask, downloadButton, select } from "../widgets/controls.js";
import {
  badge, caution, checkList, empty, foldedChecks, forBoard, foremost, pageHead, section,
  simulatedBadge, simulatedNotice, statusBadge, told,
} from "../widgets/notices.js";
import { t } from "../words.js";

const POLL_MILLISECONDS = 1500;

function noRounds() {
  const link = (href, text) => h("a", { href }, text);
  const next = can("analyst")
    ? [link("#/upload", t("Upload data")), " · ", link("#/rounds", t("Start a round"))]
    : t("Rounds appear here once they are published.");
  return [pageHead(t("No round yet")), h("section", {}, empty(next))];
}

function picker(round, others) {
  const all = others.some(({ id }) => id === round.id) ? others : [...others, round];
  const option = (item) => [item.id, `${t(item.name)} · ${moment(item.created_at)}`];
  const node = select(all.map(option), round.id, (id) => (location.hash = path`#/rounds/${id}`));
  node.ariaLabel = t("Choose a round");
  return all.length > 1 && node;
}

function controls(round, trouble, refresh) {
  const lacking = round.steps.filter((step) => step.status !== "succeeded");
  async function cancel() {
    const question = t("Cancel this round? The steps that have succeeded are kept.");
    if (!(await ask(question, t("Cancel the round")))) return;
    await post(path`rounds/${round.id}/cancel`);
    await refresh();
  }
  async function publish() {
    const steps = lacking.map(stepTitle).join(t(", "));
    const question = [
      steps && t("These steps did not succeed, and will be missing: {steps}.", { steps }),
      t("Once it is published, viewers can read the round and it never changes."),
    ];
    if (!(await ask(question.join(" "), t("Publish the round")))) return;
    await post(path`rounds/${round.id}/publish?incomplete=${lacking.length > 0}`);
    await refresh();
  }
  if (!can("analyst") || !round.draft) return null;
  if (isUnfinished(round)) return action(t("Cancel"), trouble, cancel);
  return lacking.length < round.steps.length && action(t("Publish"), trouble, publish, "primary");
}

function head(round, others, trouble, refresh) {
  const exported = path`rounds/${round.id}/export`;
  const language = document.documentElement.lang;
  const about = [
    round.draft ? badge("warning", t("Draft")) : badge("ok", t("Published")),
    round.status !== "succeeded" && statusBadge(round.status),
    simulatedBadge(round),
    h("a", { href: path`#/data/${round.dataset}?vintage=${round.vintage}` }, vintageOf(round)),
    ` · ${moment(round.published_at ?? round.created_at)}`,
  ];
  return pageHead(
    t(round.name),
    about,
    picker(round, others),
    downloadButton(t("Report"), trouble, `${exported}?format=html&language=${language}`),
    downloadButton(t("Workbook"), trouble, `${exported}?format=xlsx`),
    controls(round, trouble, refresh),
  );
}

function cautions(round) {
  const titleOf = (name) => t(round.steps.find((step) => step.name === name).title);
  const failed = round.steps.filter((step) => step.status === "failed");
  const standIn = () =>
    t("{model} stands in for the round's main forecast, which is not available.", {
      model: titleOf(round.source),
    });
  return [
    simulatedNotice(round),
    round.provisional && caution("warning", t("Provisional."), standIn()),
    round.notes.map((note) => caution("warning", t("Note."), told(t(note)))),
    failed.map((step) =>
      caution("failed", t("{step} failed.", { step: stepTitle(step) }), told(step.error?.detail))),
  ];
}

/** The board's checks, and the rest. The server has given repeats no `steps`. */
function checkSections(round, confirmer, opened) {
  const titleOf = (name) => stepTitle(round.steps.find((step) => step.name === name));
  const origin = (check) => check.steps.map(titleOf).join(t(", "));
  const extras = { origin, control: confirmer };
  const checks = round.checks.filter((check) => check.steps.length);
  const [first, folds] = [forBoard(checks), foldedChecks(checks, extras, opened)];
  return [
    first.length > 0 && foremost(t("Before you read the figures"), checkList(first, extras)),
    folds.length > 0 && section(t("Other checks"), folds),
  ];
}

export async function roundPage({ id, signal }) {
  const others = (await get("rounds", { signal })).items;
  id ??= others[0]?.id;
  if (!id) return noRounds();
  const read = (which) => get(path`rounds/${which}/headlines?upgrade=true`, { signal });
  let round = await read(id);
  const before = round.previous && (await read(round.previous));
  const parts = Array.from({ length: 9 }, () => h("div"));
  const [top, trouble, away, warnings, progress, board, body, folded, steps] = parts;
  const [setTop, setWarnings, setBody, setSteps] = [top, warnings, body, steps].map(whenChanged);
  const [confirmer, openedFolds] = [jumpConfirmer(round), new Set()];
  let [watching, drawnChecks] = [false, null];

  function drawChecks() {
    const key = JSON.stringify(round.checks);
    if (key === drawnChecks) return;
    drawnChecks = key;
    const [first, rest] = checkSections(round, confirmer, openedFolds);
    fill(board, first);
    fill(folded, rest);
  }

  function draw() {
    const states = round.steps.map((step) => [step.status, step.run]);
    const results = round.steps.map((step) => step.status === "succeeded" && step.run);
    setTop([round.status, round.draft], () => head(round, others, trouble, refresh));
    fill(progress, isUnfinished(round) && progressOf(round));
    setWarnings([states, round.source], () => cautions(round));
    drawChecks();
    setBody([results, round.status], () => figures(round, before));
    setSteps([states, round.draft], () => section(t("Steps"), stepTable(round, refresh)));
    if (isUnfinished(round) && !watching) follow();
  }

  async function refresh() {
    round = await read(id);
    draw();
  }

  async function follow() {
    watching = true;
    await watch(signal, away, async () => {
      await pause(POLL_MILLISECONDS);
      await refresh();
      return isUnfinished(round);
    });
    watching = false;
  }

  draw();
  return h("div", { class: round.simulated && "simulated" }, parts);
}

import { can, path, post } from "../api.js";
import { h } from "../dom.js";
import { share } from "../format.js";
import { action } from "../widgets/controls.js";
import { badge, statusBadge, told } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { t } from "../words.js";

export function stepTitle(step) {
  const title = t(step.title);
  return step.kind === "revision" ? t("{title}: why it changed", { title }) : title;
}

export function progressOf(round) {
  const done = round.steps.filter((step) => step.status === "succeeded").length;
  const count = t("{done} of {all} steps done", { done, all: round.steps.length });
  const chip = (step) => {
    const state = step.status === "running" ? share(step.progress) : t(step.status);
    return badge(step.status, `${stepTitle(step)} · ${state}`);
  };
  return h("section", {},
    h("div.progress", {}, h("progress", { value: round.progress, "aria-label": count }), count),
    h("div.chips", {}, round.steps.map(chip)));
}

export function stepTable(round, refresh) {
  const trouble = h("div");
  const mayRetry = (step) =>
    can("analyst") && round.draft && ["failed", "cancelled"].includes(step.status);
  async function retry(step) {
    await post(path`rounds/${round.id}/retry`, { step: step.name });
    await refresh();
  }
  const linked = (step) =>
    step.run ? h("a", { href: path`#/runs/${step.run}` }, stepTitle(step)) : stepTitle(step);
  function remark(step) {
    if (step.status === "failed") return told(step.error?.detail);
    const lacks = (other) => step.needs.includes(other.name) && other.status !== "succeeded";
    const steps = round.steps.filter(lacks).map(stepTitle).join(t(", "));
    return steps && t("Needs {steps}", { steps });
  }
  const columns = [
    { title: t("Step"), cell: linked },
    { title: t("Engine"), cell: (step) => h("code", {}, step.engine) },
    { title: t("Status"), cell: (step) => statusBadge(step.status) },
    round.steps.some(remark) && { title: t("Remark"), cell: remark },
    round.steps.some(mayRetry) && {
      title: t("Action"),
      cell: (step) => mayRetry(step) && action(t("Retry"), trouble, () => retry(step), "small"),
    },
  ];
  return [trouble, table(columns, round.steps)];
}

// What is surprising in a vintage: how it differs from another, and the jumps that are real.

import { can, getAll, path, post, remove } from "../api.js";
import { disclosure, fill, h } from "../dom.js";
import { exact, moment, number } from "../format.js";
import { action, ask, askReason } from "../widgets/controls.js";
import { checkList, empty, foremost, notice, section, told } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { t } from "../words.js";

function revisedValues(item) {
  const columns = [
    { title: t("Period"), cell: (row) => row.period },
    { title: t("Old"), numeric: true, cell: (row) => exact(row.old) },
    { title: t("New"), numeric: true, cell: (row) => exact(row.new) },
    { title: t("Change"), numeric: true, cell: (row) => number(row.new - row.old) },
  ];
  const count = item.revisions.length;
  const caption = count < item.revised && t("The latest {count}", { count });
  return disclosure(item.revised, () => table(columns, item.revisions.toReversed(), { caption }));
}

/** How one vintage differs from another, series by series. */
export function differenceTable(differences) {
  if (!differences.length) return empty(t("Nothing differs."));
  const columns = [
    { title: t("Series"), cell: (item) => item.name },
    { title: t("Status"), cell: (item) => t(item.status) },
    { title: t("New periods"), cell: (item) => item.new_periods },
    { title: t("Lost periods"), cell: (item) => item.lost_periods },
    { title: t("Revised values"), cell: (item) => item.revised > 0 && revisedValues(item) },
  ];
  return [
    differences.map((item) => item.warning && notice("warning", told(item.warning))),
    h("div.scroll", {}, table(columns, differences)),
  ];
}

/** A vintage's checks. None is folded away, since whoever looks after the data can act on each. */
export function doubtSection(checks, control) {
  const doubts = checks.filter((check) => check.status !== "ok");
  return doubts.length > 0 && foremost(t("Check these values"), checkList(doubts, { control }));
}

/** Says that a jump in this vintage is real, and returns what to tell the user. */
export async function confirmJump({ dataset, vintage }, confirmation) {
  const made = await post(path`datasets/${dataset}/confirmations`, { ...confirmation, vintage });
  return t("Confirmed as real, at {value}. Later uploads and runs will not report it.", {
    value: exact(made.value),
  });
}

/**
 * Makes the button that goes under a `data_break`. Its answers outlast the redrawing of a list.
 * `source` has the `dataset` and `vintage` that the checks are about.
 */
export function jumpConfirmer(source, confirm = confirmJump) {
  const controls = new Map();
  function control({ column, period }) {
    const [node, trouble] = [h("div"), h("div")];
    async function press() {
      const question = t("Why is the jump of {column} in {period} real?", { column, period });
      const reason = await askReason(question, t("Confirm the jump"));
      if (!reason) return;
      const said = await confirm(source, { column, period, reason });
      fill(node, h("div.notice.ok", { role: "status" }, said));
    }
    return fill(node, action(t("This jump is real"), trouble, press, "small"), trouble);
  }
  return ({ name, place, message }) => {
    if (name !== "data_break" || !place || !can("analyst")) return null;
    const key = JSON.stringify([place, message]);
    if (!controls.has(key)) controls.set(key, control(place));
    return controls.get(key);
  };
}

/** Fills `node` with the jumps that have been confirmed in a dataset, if there are any. */
export async function listConfirmations(dataset, node) {
  const [route, trouble] = [path`datasets/${dataset}/confirmations`, h("div")];
  async function withdraw({ id, column, period }) {
    const question = t("Report the jump of {column} in {period} again?", { column, period });
    if (!(await ask(question, t("Remove the confirmation")))) return;
    await remove(route + path`/${id}`).catch((error) => {
      // Somebody else has removed it, or an earlier reply was lost.
      if (error.status !== 404) throw error;
    });
    await listConfirmations(dataset, node);
  }
  const columns = [
    { title: t("Series"), cell: (x) => x.column },
    { title: t("Period"), cell: (x) => x.period },
    { title: t("Value before"), numeric: true, cell: (x) => exact(x.value_before) },
    { title: t("Value"), numeric: true, cell: (x) => exact(x.value) },
    { title: t("Reason"), cell: (x) => h("span.free-text", {}, x.reason) },
    { title: t("By"), cell: (x) => `${t(x.author)} · ${moment(x.at)}` },
    { title: t("Action"), cell: (x) => action(t("Remove"), trouble, () => withdraw(x), "small") },
  ];
  const items = await getAll(route);
  const title = t("Jumps confirmed as real");
  fill(node, items.length > 0 && section(title, trouble, table(columns, items)));
}

import { h } from "../dom.js";
import { languageOf, t } from "../words.js";

/** `kind` is `info`, `warning`, `failed` or `ok`. */
export const notice = (kind, ...content) => h(`div.notice.${kind}`, {}, content);

/** A message of the server's. It has the names of fields in backquotes. */
export function told(text, kind = "span") {
  const part = (words, at) => (at % 2 ? h("code", {}, words) : words);
  const parts = (text ?? "").split(/`([\w.:]+(?: \w+)?)`/).map(part);
  return h(kind, { lang: languageOf(text) }, parts);
}

export function failure(error, advice) {
  const text = error.detail ?? error.message;
  const said = h("span", { lang: languageOf(text) }, text);
  return h("div.notice.failed", { role: "alert" }, said, advice && ` ${advice}`);
}

/** A notice that opens with a word or two in bold. */
export const caution = (kind, title, text) => notice(kind, h("strong", {}, title), " ", text);

export const empty = (...content) => h("p.empty", {}, content);

export const badge = (kind, text) => h(`span.badge.${kind}`, {}, text);

export const statusBadge = (status) => badge(status, t(status));

export const simulatedBadge = (item) => item.simulated && badge("warning", t("Simulated data"));

export function simulatedNotice(item) {
  const text = t("These figures say nothing about any real economy.");
  return item.simulated && caution("warning", t("Simulated data."), text);
}

/** What the reader assumed of a file. Its checks, and that it is simulated, are not repeated. */
export function readingNotices(data) {
  const said = ["These data are simulated.", ...data.checks.map((check) => check.message)];
  const notes = data.notes.filter((note) => !said.includes(note));
  return [simulatedNotice(data), notes.map((note) => notice("info", told(note)))];
}

/** Whether a check is about the series `name`, or about its whole run. */
export const bearsOn = ({ series = [] }, name) =>
  !series.length || series.some((stem) => `${name}.`.startsWith(`${stem}.`));

/** Two checks say the same thing if this is the same for both. */
export const gistOf = ({ name, place, message }) => JSON.stringify([name, place ?? message]);

export const hasFailed = (checks, name) =>
  checks.some((check) => check.status === "failed" && bearsOn(check, name));

/** Goes beside a figure that no reader should use. */
export const failedMark = (failed) => failed && [" ", badge("failed", t("Failed a check"))];

/**
 * Doubtful data come first, as the likely cause of what follows, and then the failures.
 * For a check, `origin` says whose it is, and `control` what goes under it.
 */
export function checkList(checks, { origin, control } = {}) {
  const urgency = (check) => 2 * Boolean(check.place) + (check.status === "failed");
  const ordered = checks.toSorted((a, b) => urgency(b) - urgency(a));
  const item = (check) =>
    h("li", {},
      statusBadge(check.status),
      h("div", {},
        origin && h("strong.origin", {}, origin(check)),
        told(check.message),
        check.advice && told(` ${check.advice}`, "span.advice"),
        control?.(check)));
  return h("ul.checks", {}, ordered.map(item));
}

/**
 * The board sees every failure, unless `checks` has one of that name from that step in the board's
 * own words. A result's checks have no `steps`, and an old result's have no audience.
 */
function readerOf(check, checks) {
  const stepsOf = ({ steps = [null] }) => steps;
  const isTelling = (x) => x.name === check.name && x.status === "failed" && x.audience === "board";
  const toldSteps = checks.filter(isTelling).flatMap(stepsOf);
  const isUntold = check.status === "failed" && stepsOf(check).some((x) => !toldSteps.includes(x));
  return isUntold ? "board" : (check.audience ?? "analyst");
}

export const forBoard = (checks) => checks.filter((check) => readerOf(check, checks) === "board");

/** The checks that are not the board's. `opened` is a Set of the audiences whose folds are open. */
export function foldedChecks(checks, extras, opened = new Set()) {
  const titles = { analyst: t("Checks for analysts"), technical: t("Technical checks") };
  function fold([audience, title]) {
    const own = checks.filter((check) => readerOf(check, checks) === audience);
    const ontoggle = ({ target }) => (target.open ? opened.add(audience) : opened.delete(audience));
    return own.length > 0 && h("details", { open: opened.has(audience), ontoggle },
      h("summary", {}, title, t(": "), own.length),
      checkList(own, extras));
  }
  return Object.entries(titles).map(fold).filter(Boolean);
}

/** A section that must be read before what follows it. */
export const foremost = (title, ...content) =>
  h("section.foremost", {}, h("h2", {}, title), content);

export const section = (title, ...content) => h("section", {}, h("h2", {}, title), content);

export function pageHead(title, about, ...actions) {
  return h("div.page-head", {},
    h("div", {}, h("h1", {}, title), about && h("p.about", {}, about)),
    h("div.actions", {}, actions));
}

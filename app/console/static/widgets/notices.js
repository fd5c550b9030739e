import { h } from "../dom.js";
import { t } from "../words.js";

/** `kind` is `info`, `warning`, `failed` or `ok`. */
export const notice = (kind, ...content) => h(`div.notice.${kind}`, {}, content);

/** A message of the server's. These are in English, with the names of fields in backquotes. */
export function told(text, kind = "span") {
  const part = (words, at) => (at % 2 ? h("code", {}, words) : words);
  return h(kind, { lang: "en" }, (text ?? "").split(/`([\w.:]+(?: \w+)?)`/).map(part));
}

export function failure(error, advice) {
  const text = error.detail ?? error.message;
  return h("div.notice.failed", { role: "alert" }, text, advice && ` ${advice}`);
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

/** What the reader assumed of a file. That it is simulated is said once, and first. */
export function readingNotices(data) {
  const notes = data.notes.filter((note) => note !== "These data are simulated.");
  return [simulatedNotice(data), notes.map((note) => notice("info", told(note)))];
}

/** Failures first. `origin` gives what goes before a check's message. */
export function checkList(checks, origin = () => null) {
  const ordered = checks.toSorted((a, b) => (b.status === "failed") - (a.status === "failed"));
  const item = (check) =>
    h("li", {},
      statusBadge(check.status),
      h("div", {},
        origin(check),
        told(check.message),
        check.advice && told(` ${check.advice}`, "span.advice")));
  return h("ul.checks", {}, ordered.map(item));
}

export const section = (title, ...content) => h("section", {}, h("h2", {}, title), content);

export function pageHead(title, about, ...actions) {
  return h("div.page-head", {},
    h("div", {}, h("h1", {}, title), about && h("p.about", {}, about)),
    h("div.actions", {}, actions));
}

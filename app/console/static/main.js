// Chooses the language, signs in, and shows the page that the address names.

import { can, forgetKey, get, session } from "./api.js";
import { fill, h } from "./dom.js";
import { datasetPage } from "./pages/dataset.js";
import { datasetsPage } from "./pages/datasets.js";
import { deskPage } from "./pages/desk.js";
import { newRunPage } from "./pages/new-run.js";
import { roundPage } from "./pages/round.js";
import { roundsPage } from "./pages/rounds.js";
import { runPage } from "./pages/run.js";
import { runsPage } from "./pages/runs.js";
import { signInPage } from "./pages/sign-in.js";
import { uploadPage } from "./pages/upload.js";
import { failure, pageHead } from "./widgets/notices.js";
import { t, useWords } from "./words.js";

const LANGUAGE = "alishan.language";
const PAGES = [
  { at: /^$/, page: roundPage, tab: "", role: "viewer" },
  { at: /^rounds$/, page: roundsPage, tab: "rounds", role: "viewer" },
  { at: /^rounds\/([^/]+)$/, page: roundPage, tab: "rounds", role: "viewer" },
  { at: /^data$/, page: datasetsPage, tab: "data", role: "viewer" },
  { at: /^data\/([^/]+)$/, page: datasetPage, tab: "data", role: "viewer" },
  { at: /^upload$/, page: uploadPage, tab: "data", role: "analyst" },
  { at: /^runs$/, page: runsPage, tab: "runs", role: "analyst" },
  { at: /^new-run$/, page: newRunPage, tab: "runs", role: "analyst" },
  { at: /^runs\/([^/]+)$/, page: runPage, tab: "runs", role: "viewer" },
  { at: /^desk$/, page: deskPage, tab: "desk", role: "analyst" },
];

const main = document.querySelector("main");
let visit = new AbortController();

async function setLanguage(code) {
  useWords(code === "en" ? {} : await (await fetch("console/zh-Hant.json")).json());
  document.documentElement.lang = code;
}

function languageButton() {
  const isEnglish = document.documentElement.lang === "en";
  const [code, name] = isEnglish ? ["zh-Hant", "中文"] : ["en", "English"];
  async function onclick() {
    await setLanguage(code);
    localStorage.setItem(LANGUAGE, code);
    await show();
  }
  return h("button", { lang: code, onclick }, name);
}

function signOut(problem) {
  forgetKey();
  session.caller = null;
  show(problem);
}

function drawHeader(current) {
  const { caller } = session;
  const tabs = [
    ["", t("Latest round"), "viewer"],
    ["rounds", t("Rounds"), "viewer"],
    ["data", t("Data"), "viewer"],
    ["runs", t("Runs"), "analyst"],
    ["desk", t("Scenario desk"), "analyst"],
  ].filter(([, , role]) => can(role));
  const tab = ([at, name]) =>
    h("a", { href: `#/${at}`, "aria-current": at === current && "page" }, name);
  fill(
    document.querySelector("header"),
    h("button.skip", { onclick: () => main.focus() }, t("Skip to the content")),
    h("a.brand", { href: "#/" }, "Alishan"),
    h("nav", {}, tabs.map(tab)),
    h("div.account", {},
      caller?.has_key && h("span", {}, `${caller.name} · ${t(caller.role)}`),
      caller?.has_key && h("button", { onclick: () => signOut() }, t("Sign out")),
      h("a", { href: "docs" }, "API"),
      languageButton()),
  );
}

async function content(signal, refusal) {
  const [, where, search] = location.hash.match(/^#?\/?([^?]*)(.*)$/);
  const found = PAGES.find(({ at }) => at.test(where));
  try {
    session.caller ??= await get("me", { signal });
  } catch (error) {
    if (error.status !== 401) throw error;
    forgetKey();
    return signInPage(() => show(), refusal);
  } finally {
    if (!signal.aborted) drawHeader(found?.tab);
  }
  if (!found) return pageHead(t("No such page"), t("Check the address."));
  if (!can(found.role)) {
    return pageHead(t("For analysts"), t("Your key may only read published work."));
  }
  const id = where.match(found.at)[1];
  const given = new URLSearchParams(search);
  return found.page({ id: id && decodeURIComponent(id), given, signal });
}

const nameOf = (control) => control?.ariaLabel ?? control?.labels[0]?.textContent;

async function show(refusal) {
  visit.abort();
  const inUse = nameOf(document.activeElement.closest("select"));
  const { signal } = (visit = new AbortController());
  fill(main, h("p.loading", { role: "status" }, t("Loading…")));
  const nodes = await content(signal, refusal).catch((error) => [
    pageHead(t("This page cannot be shown")),
    failure(error),
    h("button", { onclick: () => show() }, t("Try again")),
  ]);
  if (signal.aborted) return;
  fill(main, nodes);
  document.title = `${main.querySelector("h1")?.textContent ?? ""} · Alishan`;
  // A list that loads another page keeps the focus, so that the arrow keys can go on through it.
  const list = inUse && [...main.querySelectorAll("select")].find((x) => nameOf(x) === inUse);
  (list || main.querySelector("[autofocus]") || main).focus({ preventScroll: true });
}

session.onRefused = signOut;
addEventListener("hashchange", () => show());
// A link to the page that is open changes no address, and should still show it afresh.
addEventListener("click", ({ target }) => target.closest("a")?.href === location.href && show());
const preferred = navigator.language.startsWith("zh") ? "zh-Hant" : "en";
await setLanguage(localStorage.getItem(LANGUAGE) ?? preferred);
await show();

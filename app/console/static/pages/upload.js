// Nothing is stored until the preview of that very file and those options has been shown.

import { getAll, path, post, query } from "../api.js";
import { seriesBrowser } from "../data/browser.js";
import { confirmJump, differenceTable, doubtSection, jumpConfirmer } from "../data/differences.js";
import { fill, h } from "../dom.js";
import { countryOf } from "../format.js";
import { editor } from "../forms/schema.js";
import { action, checkbox, field, form, select, suggesting } from "../widgets/controls.js";
import { withCurl } from "../widgets/curl.js";
import { failure, notice, pageHead, readingNotices, section } from "../widgets/notices.js";
import { t } from "../words.js";

const optional = (schema, description) => ({ anyOf: [schema, { type: "null" }], description });
const oneOf = (...values) => ({ type: "string", enum: values });
const READING = {
  type: "object",
  properties: {
    sheet: optional({ type: "string" }, "One sheet of a workbook, or one file of a ZIP."),
    encoding: optional({ type: "string", examples: ["cp950"] }),
    layout: optional(oneOf("wide", "long", "transposed")),
    frequency: optional(oneOf("monthly", "quarterly", "annual")),
    calendar: optional(oneOf("roc", "western"), "Of a short year."),
    day_first: optional({ type: "boolean" }, "Whether 01/04/2026 is in April."),
    decimal: optional(oneOf(".", ",")),
    zeros: optional(oneOf("missing", "values"), "In a DGBAS reply."),
    country: optional(
      { type: "string", examples: ["us"] },
      "The profile that gives the engines' defaults.",
    ),
    names: {
      type: "object",
      additionalProperties: { type: "string" },
      description: "New names for series, by the name read.",
    },
  },
};

const placeOf = ({ column, period }) => JSON.stringify([column, period]);

/** Posts the confirmations that waited for the vintage. Gives the checks and errors that remain. */
async function confirmWaiting(stored, waiting) {
  const [confirmed, errors] = [new Set(), []];
  for (const [place, confirmation] of waiting) {
    await confirmJump(stored, confirmation).then(
      () => confirmed.add(place),
      (error) => errors.push(error),
    );
  }
  const isSettled = ({ status, name, place }) =>
    status === "ok" || (name === "data_break" && place && confirmed.has(placeOf(place)));
  return { doubts: stored.checks.filter((check) => !isSettled(check)), errors };
}

function understood(preview, exists) {
  return h("div", { class: preview.simulated && "simulated" },
    readingNotices(preview),
    h("p", {}, countryOf(preview)),
    seriesBrowser({ name: t("This file"), series: preview.series }),
    exists && [h("h3", {}, t("Against the latest vintage")), differenceTable(preview.differences)]);
}

export async function uploadPage({ given }) {
  const known = (await getAll("datasets")).map((item) => item.name);
  const name = h("input", { required: true, maxlength: 64, value: given.get("dataset") });
  const file = h("input", { type: "file", required: true });
  const merge = select([
    ["", t("The file is the whole vintage")],
    ["values", t("Lay its values over the latest vintage")],
    ["series", t("Replace whole series of the latest vintage")],
  ]);
  const reading = editor(READING, {}, { defaults: {} });
  const standard = h("input", { type: "checkbox", onchange: () => entry.requestSubmit() });
  const [renaming, outcome] = [h("div"), h("div")];
  let [suggested, edits] = [{}, 0];

  function request(ending = "vintages") {
    if (!file.files.length || !name.value.trim()) {
      throw new Error(t("Name a dataset and choose a file."));
    }
    const [body, options] = [new FormData(), reading.read()];
    if (standard.checked) options.names = { ...suggested, ...options.names };
    body.append("file", file.files[0]);
    if (Object.keys(options).length) body.append("options", JSON.stringify(options));
    if (merge.value) body.append("merge", merge.value);
    return { route: path`datasets/${name.value.trim()}/${ending}`, body };
  }

  async function store(waiting) {
    const { route, body } = request();
    const stored = await post(route, body);
    const { dataset, vintage } = stored;
    const href = path`#/data/${dataset}` + query({ vintage, against: vintage - 1 || null });
    const { doubts, errors } = await confirmWaiting(stored, waiting);
    if (!doubts.length && !errors.length) return location.assign(href);
    const said = t("Stored as {dataset}, vintage {vintage}, with the values as they are.", stored);
    if (!known.includes(dataset)) known.push(dataset);
    fill(outcome,
      notice("ok", said),
      errors.map((error) => failure(error)),
      doubtSection(doubts, jumpConfirmer(stored)),
      h("a.button.primary", { href }, t("Open the dataset")));
    outcome.scrollIntoView({ block: "nearest" });
  }

  function offerNames(found) {
    suggested = found;
    const pairs = Object.entries(found).map(([read, own]) => `${read} → ${own}`).join("; ");
    fill(renaming, pairs && checkbox(standard, t("Use the standard names: {pairs}", { pairs })));
  }

  async function preview() {
    const [{ route, body }, asked] = [request("preview"), edits];
    const found = await post(route, body);
    if (asked !== edits) return;
    if (!standard.checked) offerNames(found.suggested_names);
    const [trouble, waiting] = [h("div"), new Map()];
    function confirmLater(_, confirmation) {
      waiting.set(placeOf(confirmation), confirmation);
      return t("It will be confirmed when the vintage is stored.");
    }
    fill(outcome,
      doubtSection(found.checks, jumpConfirmer(null, confirmLater)),
      section(t("What was understood"),
        h("div.stack", {},
          understood(found, known.includes(name.value.trim())),
          trouble,
          action(t("Store as a new vintage"), trouble, () => store(waiting), "primary"))));
  }

  const content = [
    h("div.fields", {},
      field(t("Dataset"), name, t("A new name, or one that exists.")),
      field(t("File"), file, t("CSV, a workbook, JSON, XML or a ZIP.")),
      field(t("If the dataset exists"), merge)),
    suggesting(name, known),
    renaming,
    h("details", {}, h("summary", {}, t("How to read the file")), reading.node),
  ];
  const entry = withCurl(form(content, t("Preview"), preview), request);
  entry.addEventListener("input", () => {
    edits += 1;
    fill(outcome);
  });
  file.addEventListener("change", () => {
    standard.checked = false;
    offerNames({});
    if (name.value.trim() && file.files.length) entry.requestSubmit();
  });
  return [pageHead(t("Upload data")), h("section", {}, entry), outcome];
}

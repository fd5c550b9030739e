import { get, getAll, path, post } from "../api.js";
import { fill, h } from "../dom.js";
import { editor } from "../forms/schema.js";
import { noData, sourceFields } from "../forms/source.js";
import { field, form, select } from "../widgets/controls.js";
import { withCurl } from "../widgets/curl.js";
import { notice, pageHead } from "../widgets/notices.js";
import { t } from "../words.js";

const MAIN_FIELDS = [
  ...["model", "estimate", "prior", "lags", "horizon", "methods", "sweeps", "shock"],
  ...["series", "sample", "candidates", "origins"],
];

/** `?like=RUN` starts from that run's data and spec. */
export async function newRunPage({ given }) {
  const like = given.get("like") && (await get(path`runs/${given.get("like")}`));
  const [engines, models, source] = await Promise.all([
    getAll("engines"),
    getAll("models"),
    sourceFields(like || Object.fromEntries(given)),
  ]);
  if (!source) return [pageHead(t("New run")), h("section", {}, noData())];

  const [settings, about, editors] = [h("div"), h("span"), new Map()];
  const chooser = select(engines.map((x) => x.name), like?.engine, showSettings);

  // Each engine keeps its editor, so that nothing typed is lost by looking at another.
  function showSettings() {
    const { name, title, schema, defaults } = engines.find((x) => x.name === chooser.value);
    const own = models.filter((model) => name.startsWith(model.engine)).map((model) => model.name);
    const suggestions = { model: own };
    const context = { definitions: schema.$defs, defaults, first: MAIN_FIELDS, suggestions };
    const spec = like?.engine === name ? like.spec : defaults;
    if (!editors.has(name)) editors.set(name, editor(schema, spec, context));
    fill(about, t(title));
    fill(settings, editors.get(name).node);
  }

  function request() {
    const engine = chooser.value;
    return { route: "runs", body: { engine, ...source.read(), spec: editors.get(engine).read() } };
  }
  async function start() {
    const { route, body } = request();
    location.hash = path`#/runs/${(await post(route, body)).id}`;
  }

  showSettings();
  const content = [
    h("div.fields", {}, field(t("Engine"), chooser, about), source.nodes),
    h("h3", {}, t("Settings")),
    h("small", {}, t("An empty box is null, or the default. Separate a list with commas.")),
    settings,
  ];
  return [
    pageHead(t("New run")),
    like && notice("info", t("These are all of that run's settings, with the dates that it chose.")),
    h("section", {}, withCurl(form(content, t("Start the run"), start), request)),
  ];
}

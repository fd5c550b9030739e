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

/** What was asked of a run, over what was asked of the run whose estimates it uses. */
async function givenSpec(run) {
  if (!run.base) return run.given_spec;
  const [base, own] = [(await get(path`runs/${run.base}`)).given_spec, run.given_spec];
  const sample = base.sample && own.sample && { sample: { ...base.sample, ...own.sample } };
  return { ...base, ...own, ...sample };
}

/** The schema's default series are one country's. On other columns the server chooses its own. */
function defaultsOn(columns, defaults) {
  const isRead = (expression) => expression.split(/\W+/).some((word) => columns.includes(word));
  return Object.values(defaults.series ?? {}).some(isRead) ? defaults : { ...defaults, series: {} };
}

/** `?like=RUN` starts from that run's data, and from its spec as it was given. */
export async function newRunPage({ given }) {
  const like = given.get("like") && (await get(path`runs/${given.get("like")}`));
  const [engines, models, source] = await Promise.all([
    getAll("engines"),
    getAll("models"),
    sourceFields(like || Object.fromEntries(given)),
  ]);
  if (!source) return [pageHead(t("New run")), h("section", {}, noData())];

  const copied = like && (await givenSpec(like));
  async function readColumns() {
    const { columns } = await get(path`datasets/${source.read().dataset}`);
    return columns.map((column) => column.name);
  }
  let columns = await readColumns();

  const [settings, about, editors] = [h("div"), h("span"), new Map()];
  const chooser = select(engines.map((x) => x.name), like?.engine, showSettings);

  // Each engine keeps its editor, so that nothing typed is lost by looking at another.
  function showSettings() {
    const { name, title, schema, defaults } = engines.find((x) => x.name === chooser.value);
    const own = models.filter((model) => name.startsWith(model.engine)).map((model) => model.name);
    const suggestions = { model: own };
    const usual = defaultsOn(columns, defaults);
    const context = { definitions: schema.$defs, defaults: usual, first: MAIN_FIELDS, suggestions };
    const [kept, shown] = [editors.get(name), JSON.stringify(usual)];
    if (kept?.shown !== shown) {
      const spec = kept?.read() ?? (like?.engine === name ? copied : {});
      editors.set(name, { ...editor(schema, spec, context), shown });
    }
    fill(about, t(title));
    const { node } = editors.get(name);
    if (settings.firstChild !== node) fill(settings, node);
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
  source.onChange(async () => {
    const { dataset } = source.read();
    try {
      const found = await readColumns();
      if (dataset !== source.read().dataset) return;
      columns = found;
      showSettings();
    } catch {
      // The form stays as it is. Starting the run reports a bad box, or a server that is away.
    }
  });
  const content = [
    h("div.fields", {}, field(t("Engine"), chooser, about), source.nodes),
    h("h3", {}, t("Settings")),
    h("small", {}, t("An empty box is null, or the default. Separate a list with commas.")),
    settings,
  ];
  return [
    pageHead(t("New run")),
    like && notice("info", t("A copy keeps what was asked of that run. The rest is chosen anew.")),
    h("section", {}, withCurl(form(content, t("Start the run"), start), request)),
  ];
}

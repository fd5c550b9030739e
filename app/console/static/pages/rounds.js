import { can, get, getAll, path, post, query } from "../api.js";
import { fill, h } from "../dom.js";
import { moment, vintageOf } from "../format.js";
import { noData, sourceFields } from "../forms/source.js";
import { checkbox, field, form } from "../widgets/controls.js";
import { withCurl } from "../widgets/curl.js";
import { listing } from "../widgets/listing.js";
import { badge, pageHead, section, simulatedBadge, statusBadge } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { t } from "../words.js";

async function startForm() {
  const source = await sourceFields();
  if (!source) return noData();
  const name = h("input", { maxlength: 200 });
  const ticks = h("div.fields");
  let [steps, boxes, listed] = [{}, [], null];

  // The default steps depend on the country of the data.
  async function listSteps() {
    const asked = query(source.read());
    const template = await get(`rounds/template${asked}`);
    if (asked !== query(source.read())) return;
    const unticked = boxes.filter((box) => !box.checked).map((box) => box.value);
    const tick = (value) =>
      h("input", { type: "checkbox", checked: !unticked.includes(value), value });
    if (JSON.stringify(template.steps) === JSON.stringify(steps)) return;
    [steps, boxes] = [template.steps, Object.keys(template.steps).map(tick)];
    fill(ticks, boxes.map((box) => checkbox(box, t(steps[box.value].title ?? box.value))));
  }
  await listSteps();
  source.onChange(() => (listed = listSteps().catch((error) => error)));

  function request() {
    const chosen = boxes.filter((box) => box.checked).map(({ value }) => [value, steps[value]]);
    const own = chosen.length < boxes.length ? Object.fromEntries(chosen) : undefined;
    const body = { ...source.read(), name: name.value.trim() || undefined, steps: own };
    return { route: "rounds", body };
  }
  async function start() {
    if ((await listed) instanceof Error) await listSteps();
    const { route, body } = request();
    location.hash = path`#/rounds/${(await post(route, body)).id}`;
  }
  const content = h("div.fields", {},
    source.nodes,
    field(t("Name"), name, t("Optional")),
    h("fieldset", {},
      h("legend", {}, t("Steps")),
      ticks));
  return withCurl(form(content, t("Start the round"), start), request);
}

async function schedules() {
  const items = await getAll("schedules");
  const when = (item) => [
    item.cron && [h("code.nowrap", {}, item.cron), ` ${item.timezone} `],
    item.on_new_vintage && t("On each new vintage"),
  ];
  const columns = [
    { title: t("Name"), cell: (item) => item.name },
    { title: t("Dataset"), cell: (item) => item.dataset },
    { title: t("When"), cell: when },
    { title: t("Next, in your time"), cell: (item) => item.next.slice(0, 3).map(moment).join(", ") },
  ];
  return items.length > 0 && section(t("Schedules"), table(columns, items));
}

export async function roundsPage() {
  const time = (at) => h("span.nowrap", {}, moment(at));
  const published = (x) => (x.draft ? badge("warning", t("Draft")) : time(x.published_at));
  const columns = [
    { title: t("Round"), cell: (x) => h("a", { href: path`#/rounds/${x.id}` }, t(x.name)) },
    { title: t("Data"), cell: (x) => [vintageOf(x), " ", simulatedBadge(x)] },
    { title: t("Status"), cell: (x) => statusBadge(x.status) },
    { title: t("Started"), cell: (x) => time(x.created_at) },
    { title: t("Published"), cell: published },
  ];
  const [list, start, timed] = await Promise.all([
    listing("rounds", {}, columns, t("No round yet")),
    can("analyst") && startForm(),
    can("admin") && schedules(),
  ]);
  return [
    pageHead(t("Rounds")),
    start && section(t("Start a round"), start),
    h("section", {}, list),
    timed,
  ];
}

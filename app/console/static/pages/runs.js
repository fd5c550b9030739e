import { getAll, path, query } from "../api.js";
import { h } from "../dom.js";
import { moment, vintageOf } from "../format.js";
import { runTitle, submitter } from "../result/about.js";
import { field, select } from "../widgets/controls.js";
import { listing } from "../widgets/listing.js";
import { pageHead, simulatedBadge, statusBadge } from "../widgets/notices.js";
import { t } from "../words.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export async function runsPage({ given }) {
  const filters = Object.fromEntries(["engine", "dataset", "status"].map((x) => [x, given.get(x)]));
  const columns = [
    { title: t("Run"), cell: (run) => h("a", { href: path`#/runs/${run.id}` }, runTitle(run)) },
    { title: t("Status"), cell: (run) => statusBadge(run.status) },
    { title: t("Engine"), cell: (run) => h("code.nowrap", {}, run.engine) },
    { title: t("Data"), cell: (run) => [vintageOf(run), " ", simulatedBadge(run)] },
    { title: t("Started"), cell: (run) => h("span.nowrap", {}, moment(run.created_at)) },
    { title: t("By"), cell: submitter },
  ];
  const [engines, datasets, list] = await Promise.all([
    getAll("engines"),
    getAll("datasets"),
    listing("runs", filters, columns, t("No run matches.")),
  ]);
  function filter(name, title, options) {
    const go = (value) => (location.hash = `#/runs${query({ ...filters, [name]: value })}`);
    return field(title, select([["", t("All")], ...options], filters[name], go));
  }
  const names = (items) => items.map((item) => item.name);
  return [
    pageHead(t("Runs"), null, h("a.button.primary", { href: "#/new-run" }, t("New run"))),
    h("section", {},
      h("div.toolbar", {},
        filter("engine", t("Engine"), [...names(engines), "revision"]),
        filter("dataset", t("Dataset"), names(datasets)),
        filter("status", t("Status"), STATUSES.map((status) => [status, t(status)]))),
      list),
  ];
}

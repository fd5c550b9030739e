import { can, path } from "../api.js";
import { h } from "../dom.js";
import { moment } from "../format.js";
import { listing } from "../widgets/listing.js";
import { pageHead, simulatedBadge } from "../widgets/notices.js";
import { t } from "../words.js";

export async function datasetsPage() {
  const link = (item) => h("a", { href: path`#/data/${item.name}` }, item.name);
  const columns = [
    { title: t("Dataset"), cell: (item) => [link(item), " ", simulatedBadge(item)] },
    { title: t("Created"), cell: (item) => moment(item.created_at) },
    { title: t("Vintages"), numeric: true, cell: (item) => item.latest },
  ];
  const upload = can("analyst") && h("a.button.primary", { href: "#/upload" }, t("Upload data"));
  return [
    pageHead(t("Data"), null, upload),
    h("section", {}, await listing("datasets", {}, columns, t("There are no data yet."))),
  ];
}

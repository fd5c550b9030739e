import { get, query } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../words.js";
import { action } from "./controls.js";
import { empty } from "./notices.js";
import { table } from "./table.js";

/** One of the API's paged lists, as a table that grows on request. */
export async function listing(route, filters, columns, whenEmpty) {
  const [node, trouble, rows] = [h("div"), h("div"), []];
  async function extend(cursor) {
    const page = await get(route + query({ ...filters, cursor }));
    rows.push(...page.items);
    fill(
      node,
      rows.length ? table(columns, rows) : empty(whenEmpty),
      page.next && action(t("Show older"), trouble, () => extend(page.next), "more"),
      trouble,
    );
  }
  await extend(null);
  return node;
}

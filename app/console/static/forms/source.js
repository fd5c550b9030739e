import { getAll } from "../api.js";
import { h } from "../dom.js";
import { field, select, setOptions } from "../widgets/controls.js";
import { empty } from "../widgets/notices.js";
import { t } from "../words.js";

export const noData = () =>
  empty(t("There are no data yet."), " ", h("a", { href: "#/upload" }, t("Upload data")));

/** The choice of a dataset and a vintage, or null if there are no data. */
export async function sourceFields(chosen = {}) {
  const datasets = await getAll("datasets");
  if (!datasets.length) return null;
  const named = ({ name, simulated }) => [name, name + (simulated ? ` (${t("simulated")})` : "")];
  const vintage = select([]);
  const dataset = select(datasets.map(named), chosen.dataset, () => listVintages());

  function listVintages(value) {
    const { latest } = datasets.find((item) => item.name === dataset.value);
    const numbers = Array.from({ length: latest }, (_, back) => latest - back);
    setOptions(vintage, [["", t("Latest")], ...numbers], value);
  }
  listVintages(chosen.vintage);
  return {
    nodes: [field(t("Dataset"), dataset), field(t("Vintage"), vintage)],
    read: () => ({ dataset: dataset.value, vintage: Number(vintage.value) || undefined }),
    onChange: (heard) => [dataset, vintage].forEach((x) => x.addEventListener("change", heard)),
  };
}

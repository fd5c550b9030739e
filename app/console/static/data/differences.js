import { disclosure, h } from "../dom.js";
import { exact, number } from "../format.js";
import { empty, notice, told } from "../widgets/notices.js";
import { table } from "../widgets/table.js";
import { t } from "../words.js";

function revisedValues(item) {
  const columns = [
    { title: t("Period"), cell: (row) => row.period },
    { title: t("Old"), numeric: true, cell: (row) => exact(row.old) },
    { title: t("New"), numeric: true, cell: (row) => exact(row.new) },
    { title: t("Change"), numeric: true, cell: (row) => number(row.new - row.old) },
  ];
  const count = item.revisions.length;
  const caption = count < item.revised && t("The latest {count}", { count });
  return disclosure(item.revised, () => table(columns, item.revisions.toReversed(), { caption }));
}

/** How one vintage differs from another, series by series. */
export function differenceTable(differences) {
  if (!differences.length) return empty(t("Nothing differs."));
  const columns = [
    { title: t("Series"), cell: (item) => item.name },
    { title: t("Status"), cell: (item) => t(item.status) },
    { title: t("New periods"), cell: (item) => item.new_periods },
    { title: t("Lost periods"), cell: (item) => item.lost_periods },
    { title: t("Revised values"), cell: (item) => item.revised > 0 && revisedValues(item) },
  ];
  return [
    differences.map((item) => item.warning && notice("warning", told(item.warning))),
    h("div.scroll", {}, table(columns, differences)),
  ];
}

import { can, get, path, query } from "../api.js";
import { seriesBrowser } from "../data/browser.js";
import {
  confirmJump, differenceTable, doubtSection, jumpConfirmer, listConfirmations,
} from "../data/differences.js";
import { h } from "../dom.js";
import { countryOf, moment } from "../format.js";
import { downloadButton, field, select } from "../widgets/controls.js";
import { pageHead, readingNotices, section } from "../widgets/notices.js";
import { t } from "../words.js";

export async function datasetPage({ id, given, signal }) {
  const route = path`datasets/${id}`;
  const dataset = await get(route, { signal });
  const vintage = given.get("vintage") ?? String(dataset.latest);
  const against = given.get("against");
  const read = (number) => get(route + path`/vintages/${number}`, { signal });
  const confirmations = h("div");
  const [own, other, differences] = await Promise.all([
    read(vintage),
    against && read(against),
    against && get(`${route}/differences${query({ old: against, new: vintage })}`, { signal }),
    can("analyst") && listConfirmations(id, confirmations),
  ]);

  async function confirm(...asked) {
    const said = await confirmJump(...asked);
    await listConfirmations(id, confirmations);
    return said;
  }
  const go = (change) =>
    (location.hash = path`#/data/${id}` + query({ vintage, against, ...change }));
  const options = dataset.vintages.map((x) => [x.vintage, `${x.vintage} · ${moment(x.created_at)}`]);
  const others = [["", t("None")], ...options];
  const version = (data) => data && { name: t("Vintage {vintage}", data), series: data.series };
  const trouble = h("div");
  const simulated = own.simulated || other?.simulated;
  return h("div", { class: simulated && "simulated" },
    pageHead(
      id,
      [t("Vintage {vintage}", own), own.filename && ` · ${own.filename}`, " · ", countryOf(own)],
      downloadButton(t("Original file"), trouble, route + path`/vintages/${vintage}/file`),
      can("analyst") && [
        h("a.button", { href: `#/upload${query({ dataset: id })}` }, t("Add a vintage")),
        h("a.button.primary", { href: `#/new-run${query({ dataset: id, vintage })}` }, t("New run")),
      ],
    ),
    trouble,
    readingNotices({ ...own, simulated }),
    doubtSection(own.checks, jumpConfirmer(own, confirm)),
    h("section", {},
      h("div.toolbar", {},
        field(t("Vintage"), select(options, vintage, (value) => go({ vintage: value }))),
        options.length > 1 &&
          field(t("Compare with"), select(others, against, (value) => go({ against: value })))),
      seriesBrowser(version(own), version(other))),
    differences &&
      section(t("From vintage {old} to vintage {new}", differences),
        differenceTable(differences.series)),
    confirmations);
}

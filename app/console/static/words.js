// English text is the key to its translation. `app/console/words.py` does the same for the report.

const SIMULATED = " (simulated data)";
const GROWTH = new Map([
  ["Real GDP", "Real GDP growth"],
  ["Consumer prices", "Consumer price inflation"],
  ["GDP deflator", "GDP deflator inflation"],
]);
let translations = new Map();

export function useWords(words) {
  translations = new Map(Object.entries(words));
}

export function t(text, values = {}) {
  const own = translations.get(text) ?? text;
  return own.replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

const plain = (text) => text.replaceAll(SIMULATED, "");

/** A result's label, phrase by phrase. Charts and pages carry their own mark of simulated data. */
export function label(text) {
  if (translations.has(plain(text))) return t(plain(text));
  return plain(text).split(/(: |, | \(exogenous\))/).map((phrase) => t(phrase)).join("");
}

/** What a series measures, without how: "GDP deflator" of "GDP deflator: calendar-year change". */
export const subject = (text) => label(plain(text).split(": ")[0]);

/** What the growth of a series is called. */
export function growthOf(text) {
  const [what] = text.split(": ");
  return label(GROWTH.get(what) ?? what);
}

const HEADINGS = new Map(
  Object.entries({
    crps: "CRPS",
    hp: "HP filter",
    hp_smoothing: "HP smoothing",
    irf: "Impulse responses",
    irf_baseline: "The baseline's responses",
    irf_difference: "How the responses changed",
    irf_horizon: "Response horizon",
    mae: "MAE",
    nairu_method: "NAIRU method",
    pit: "PIT",
    re_estimation: "Re-estimation",
    rmsfe: "RMSFE",
    se: "Standard error",
  }),
);

/** A name from the API, such as `log_likelihood`, as words. */
export function heading(name) {
  if (translations.has(name)) return t(name);
  return t(HEADINGS.get(name) ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " "));
}

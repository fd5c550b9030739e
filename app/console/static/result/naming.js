import { label } from "../words.js";

/** The series that a table's `variable` refers to, if the result has one. */
export function seriesOf(result, variable) {
  const names = ["", ".new", ".actual", ".history"].map((suffix) => variable + suffix);
  return names.map((name) => result.series[name]).find(Boolean);
}

export function titleOf(result, variable) {
  const item = seriesOf(result, variable);
  if (item) return label(item.label.replace(/, (new|history)\b/, ""));
  const declared = result.tables.labels?.find((row) => row.name === variable);
  return declared ? label(declared.label) : variable;
}

/** For a list, in which two variables may share a label. */
export function optionOf(result, variable) {
  const title = titleOf(result, variable);
  return [variable, title === variable ? title : `${title} (${variable})`];
}

import { label } from "../words.js";

/** The series that a table's `variable` refers to, if the result has one. */
export function seriesOf(result, variable) {
  const names = ["", ".new", ".actual", ".history"].map((suffix) => variable + suffix);
  return names.map((name) => result.series[name]).find(Boolean);
}

export function titleOf(result, variable) {
  const item = seriesOf(result, variable);
  return item ? label(item.label.replace(/, (new|history)\b/, "")) : variable;
}

/** For a list, in which two variables may share a label. */
export function optionOf(result, variable) {
  const title = titleOf(result, variable);
  return [variable, title === variable ? title : `${title} (${variable})`];
}

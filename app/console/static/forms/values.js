// Reads what is typed in a box. Text that is not what the schema wants is an error, never a guess.

import { t } from "../words.js";

export function parseNumber(text) {
  const plain = text.trim().replace("−", "-");
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
  if (!Number.isFinite(value)) throw new Error(t("“{text}” is not a number.", { text }));
  if (/^\d+$/.test(plain) && !Number.isSafeInteger(value)) {
    throw new Error(t("“{text}” has more digits than a browser keeps.", { text }));
  }
  return value;
}

/** At commas, but not those inside an expression's brackets or backquotes. */
function splitList(text) {
  const items = [""];
  let [depth, quoted] = [0, false];
  for (const letter of text) {
    if (letter === "`") quoted = !quoted;
    if (!quoted) depth += (letter === "(") - (letter === ")");
    if (",，".includes(letter) && !depth && !quoted) items.push("");
    else items[items.length - 1] += letter;
  }
  return items.map((item) => item.trim());
}

function parseJson(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(t("This is not JSON: {cause}", { cause: error.message }));
  }
}

const isNumeric = (schema) => ["number", "integer"].includes(schema.type);

/** `choices` are the schemas that the value may have. */
export function parseValue(text, choices) {
  const of = (type) => choices.find((choice) => choice.type === type);
  const list = of("array");
  if (text === '""' || (list && text.startsWith("["))) return parseJson(text);
  if (of("object") && (text.startsWith("{") || choices.length === 1)) return parseJson(text);
  if (list && (choices.length === 1 || splitList(text).length > 1)) {
    return splitList(text).map((item) => parseValue(item, [list.items]));
  }
  const isWord = of("string") && (!choices.some(isNumeric) || Number.isNaN(Number(text)));
  return isWord ? text : parseNumber(text);
}

/** The text that `parseValue` reads as this value. */
export function valueText(value, choices) {
  if (value == null) return "";
  if (Array.isArray(value) && value.length === 1 && choices.length > 1) return JSON.stringify(value);
  if (Array.isArray(value)) return value.join(", ");
  return typeof value === "object" || value === "" ? JSON.stringify(value) : String(value);
}

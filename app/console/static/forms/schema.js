// Builds a form from a JSON Schema. An editor is `{node, read}`, and `read` gives undefined for
// what is left to its default.

import { h } from "../dom.js";
import { checkbox, field, select, suggesting } from "../widgets/controls.js";
import { heading, t } from "../words.js";
import { rowsEditor } from "./rows.js";
import { parseValue, valueText } from "./values.js";

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

const isHollow = (value) => same(value, {}) || same(value, []);

function resolve(schema, context) {
  const { $ref, ...own } = schema;
  return $ref ? { ...context.definitions[$ref.split("/").at(-1)], ...own } : schema;
}

function textEditor(choices, value, blank, context) {
  const example = choices[0].examples?.[0];
  const input = h("input", {
    value: blank === null && same(value, []) ? "[]" : valueText(value, choices),
    placeholder: example && t("such as {example}", { example }),
    spellcheck: "false",
  });
  const words = context.suggestions?.[context.path] ?? choices.flatMap((x) => x.enum ?? []);
  function read() {
    input.ariaInvalid = null;
    try {
      return input.value.trim() ? parseValue(input.value.trim(), choices) : blank;
    } catch (error) {
      input.ariaInvalid = "true";
      throw new Error(`${context.path}: ${error.message}`);
    }
  }
  return { node: input, extra: words.length > 0 && suggesting(input, words), read };
}

function choiceEditor(values, value, blank) {
  const word = (x) => (x === true ? t("Yes") : x === false ? t("No") : x);
  const options = values.map((x, at) => [at, word(x)]);
  if (blank === null || value == null) options.unshift(["", t("Automatic")]);
  const node = select(options, values.indexOf(value));
  return { node, read: () => (node.value ? values[node.value] : blank) };
}

function setEditor(values, chosen) {
  const box = (value) => h("input", { type: "checkbox", value, checked: chosen?.includes(value) });
  const boxes = values.map(box);
  return {
    node: h("div.fields", {}, boxes.map((input) => checkbox(input, input.value))),
    read: () => boxes.filter((input) => input.checked).map((input) => input.value),
  };
}

function listEditor(schema, value, blank, context) {
  function make(item) {
    const own = editor(schema.items, item, context);
    return { nodes: own.node, read: own.read };
  }
  return rowsEditor(value ?? [], make, (items) => (items.length || blank !== null ? items : null));
}

function mapEditor(schema, value, blank, context) {
  function make([name, item] = []) {
    const key = h("input.key", { value: name, "aria-label": t("Name"), placeholder: t("Name") });
    const own = editor(schema.additionalProperties, item, context);
    if (!own.node.matches("div")) own.node.ariaLabel = t("Value");
    return { nodes: [key, own.node, own.extra], read: () => [key.value.trim(), own.read()] };
  }
  function join(rows) {
    const pairs = rows.filter(([name, item]) => name || item !== undefined);
    if (pairs.some(([name, item]) => !name || item === undefined)) {
      throw new Error(`${context.path}: ${t("Each row needs a name and a value.")}`);
    }
    if (new Set(pairs.map(([name]) => name)).size < pairs.length) {
      throw new Error(`${context.path}: ${t("A name is given twice.")}`);
    }
    return pairs.length || blank !== null || isHollow(value) ? Object.fromEntries(pairs) : null;
  }
  return rowsEditor(Object.entries(value ?? {}), make, join);
}

function titled(name, own, description) {
  const title = [heading(name), " ", h("code", {}, name)];
  const hint = description && t(description).replace(/`([^`]+)`/g, "“$1”");
  if (!own.node.matches("div")) return [field(title, own.node, hint), own.extra];
  return h("fieldset", {}, h("legend", {}, title), hint && h("small", {}, hint), own.node);
}

/**
 * It reads what `value` gave and what has been typed, and never a default that is only shown.
 * With `context.first`, the rest are folded away.
 */
function objectEditor(schema, value, blank, { first, defaults, ...context }) {
  const members = Object.entries(schema.properties).map(([name, member]) => {
    const usual = defaults && name in defaults ? defaults[name] : member.default;
    const path = [context.path, name].filter(Boolean).join(".");
    const isGiven = Boolean(value) && name in value;
    const isNested = Boolean(resolve(member, context).properties);
    const shown = isGiven ? value[name] : isNested ? undefined : usual;
    const own = editor(member, shown, { ...context, path, defaults: usual ?? undefined });
    const node = titled(name, own, resolve(member, context).description);
    let isTyped = false;
    own.node.addEventListener("input", () => (isTyped = true));
    function change() {
      const now = own.read();
      if (!isTyped) return isGiven ? [[name, value[name]]] : [];
      const isEmpty = now === null || isHollow(now);
      const isUsuallyEmpty = usual === undefined || isNested || same(now, usual);
      return now === undefined || (isEmpty && isUsuallyEmpty) ? [] : [[name, now]];
    }
    return { name, node, change, isGroup: own.node.matches("div") };
  });
  function read() {
    const changes = members.flatMap((member) => member.change());
    return changes.length || blank !== null ? Object.fromEntries(changes) : null;
  }
  const grid = (some) =>
    h("div.fields", {}, some.toSorted((a, b) => a.isGroup - b.isGroup).map((x) => x.node));
  if (!first) return { node: grid(members), read };
  const rest = members.filter((member) => !first.includes(member.name));
  const open = rest.some((member) => member.change().length);
  const node = h("div", {},
    grid(members.filter((member) => first.includes(member.name))),
    h("details", { open }, h("summary", {}, t("More settings")), grid(rest)));
  return { node, read };
}

/** `context` may hold the schema's `definitions`, `defaults`, and `suggestions` by field. */
export function editor(schema, value, context) {
  const all = (schema.anyOf ?? [schema]).map((choice) => resolve(choice, context));
  const choices = all.filter((choice) => choice.type !== "null");
  const blank = choices.length < all.length ? null : undefined;
  const [only] = choices.length === 1 ? choices : [{}];
  const items = only.items && resolve(only.items, context);
  const inner = { ...context, defaults: undefined };
  if (only.enum) return choiceEditor(only.enum, value, blank);
  if (only.type === "boolean") return choiceEditor([true, false], value, blank);
  if (only.properties) return objectEditor(only, value, blank, context);
  if (typeof only.additionalProperties === "object") return mapEditor(only, value, blank, inner);
  if (items?.enum) return setEditor(items.enum, value);
  if (items?.properties) return listEditor(only, value, blank, inner);
  return textEditor(choices, value, items && blank !== null ? [] : blank, context);
}

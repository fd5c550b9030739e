import { session } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../words.js";
import { copyFrom } from "./controls.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function formArgument([name, value]) {
  if (!(value instanceof File)) return `--form-string ${quoted(`${name}=${value}`)}`;
  return `-F ${quoted(`${name}=@"${value.name.replace(/["\\]/g, "\\$&")}"`)}`;
}

function bodyArguments(body) {
  if (!body) return [];
  if (body instanceof FormData) return [...body].map(formArgument);
  return ["-H 'Content-Type: application/json'", `-d ${quoted(JSON.stringify(body, null, 2))}`];
}

/** The key is named by a variable, so that the text can be passed on. */
function command({ route, body }) {
  const key = session.caller.has_key ? ['-H "Authorization: Bearer $ALISHAN_KEY"'] : [];
  const address = new URL(`v1/${route}`, document.baseURI).href;
  return [`curl ${quoted(address)}`, ...key, ...bodyArguments(body)].join(" \\\n  ");
}

/** Adds to a form the command that does the same. `request` gives `{route, body}`. */
export function withCurl(form, request) {
  const [text, status] = [h("pre"), h("span.note", { role: "status" })];
  const copy = h("button", { type: "button", onclick: () => copyFrom(text, status) }, t("Copy"));
  const panel = h("details.curl", { ontoggle: refresh },
    h("summary", {}, t("Show as curl")), text, h("div.actions", {}, copy, status));

  function refresh() {
    if (!panel.open) return;
    fill(status);
    try {
      fill(text, command(request()));
    } catch (error) {
      fill(text, `# ${error.message}`);
    }
  }
  for (const type of ["input", "change"]) form.addEventListener(type, refresh);
  form.append(panel);
  return form;
}

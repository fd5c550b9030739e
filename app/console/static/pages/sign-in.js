import { get, keepKey, session } from "../api.js";
import { h } from "../dom.js";
import { checkbox, field, form } from "../widgets/controls.js";
import { failure } from "../widgets/notices.js";
import { t } from "../words.js";

/** `refusal` is why a key that was in use no longer serves. */
export function signInPage(signedIn, refusal) {
  const input = h("input", { type: "password", required: true, autofocus: true });
  const remember = h("input", { type: "checkbox" });
  async function signIn() {
    const key = input.value.trim();
    if (!/^[!-~]+$/.test(key)) throw new Error(t("A key has no spaces, and only ASCII characters."));
    session.caller = await get("me", { key });
    keepKey(key, remember.checked);
    signedIn();
  }
  const content = h("div.stack", {},
    field(t("Access key"), input, t("An admin can create one for you.")),
    checkbox(remember, t("Stay signed in on this computer")));
  return h("section.narrow", {},
    h("h1", {}, t("Sign in")),
    refusal && failure(refusal),
    form(content, t("Sign in"), signIn));
}

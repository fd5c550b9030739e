import { Problem } from "./api.js";
import { fill } from "./dom.js";
import { failure } from "./widgets/notices.js";
import { t } from "./words.js";

const RETRY_MILLISECONDS = 3000;

export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

/**
 * Calls `look` until it returns false or the page is left. While the server is away, `trouble`
 * says that what is shown may be out of date.
 */
export async function watch(signal, trouble, look) {
  while (!signal.aborted) {
    try {
      const goesOn = await look();
      fill(trouble);
      if (!goesOn) return;
    } catch (error) {
      if (signal.aborted) return;
      const passes = error instanceof Problem && (error.status === 0 || error.status >= 500);
      fill(trouble, failure(error, passes && t("This page may be out of date. Trying again.")));
      if (!passes) return;
      await pause(RETRY_MILLISECONDS);
    }
  }
}

/** A function that refills `node` only when its key changes, so that focus and scrolling stay. */
export function whenChanged(node) {
  let last;
  return (key, make) => {
    const text = JSON.stringify(key);
    if (text !== last) fill(node, make());
    last = text;
  };
}

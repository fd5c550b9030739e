import { fill, h } from "../dom.js";
import { field, select } from "../widgets/controls.js";

/** Lists above a picture. Each is `{title, options, value?}`, and `draw` gets their values. */
export function chosen(lists, draw) {
  const body = h("div");
  const redraw = () => fill(body, draw(...selects.map((node) => node.value)));
  const selects = lists.map(({ options, value }) => select(options, value, redraw));
  redraw();
  const fields = lists.map((list, at) => list.options.length > 1 && field(list.title, selects[at]));
  return [h("div.toolbar", {}, fields), body];
}

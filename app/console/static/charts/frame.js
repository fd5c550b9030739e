// What every chart has: a caption, a drawing that follows its width, and a cursor.

import { fill, h, svg } from "../dom.js";
import { failedMark } from "../widgets/notices.js";
import { label } from "../words.js";

/** Room at each side for half of a period's label. */
export const MARGIN = 24;

export function caption({ title, code, unit, failed }) {
  return h("figcaption", {},
    h("span", {}, h("span.title", {}, title), failedMark(failed)),
    h("span.unit", {}, unit && label(unit), code && code !== title && h("code", {}, code)));
}

export function xAxis(x, width, baseline, title) {
  return [
    x.ticks.map((tick) => [
      svg("path", { class: "axis", d: `M${tick.at},${baseline}v4` }),
      svg("text", { x: tick.at, y: baseline + 17, class: "middle" }, tick.text),
    ]),
    title && svg("text", { x: width / 2, y: baseline + 33, class: "middle" }, title),
  ];
}

/**
 * `draw(width)` gives `{marks, x}`, and `read(label)` what the cursor says there.
 * The cursor follows the pointer, or the arrow keys.
 */
export function plot({ title, height, draw, read }) {
  const readout = h("div.readout", { role: "status" });
  const cursor = svg("path", { class: "cursor" });
  const drawing = svg("svg", { role: "img", "aria-label": title, tabindex: 0, height });
  const node = h("div.plot", {}, drawing, readout);
  let [x, width, index] = [null, 0, null];

  function point(to) {
    index = to == null ? null : Math.max(0, Math.min(x.labels.length - 1, to));
    const at = index == null ? null : x.at(x.labels[index]);
    cursor.setAttribute("d", at == null ? "" : `M${at},4V${height - 24}`);
    readout.classList.toggle("left", at > width / 2);
    fill(readout, at != null && read(x.labels[index]));
  }
  drawing.addEventListener("pointermove", (event) => {
    const gaps = x.labels.map((name) => Math.abs(x.at(name) - event.offsetX));
    point(gaps.indexOf(Math.min(...gaps)));
  });
  drawing.addEventListener("keydown", (event) => {
    const last = x.labels.length - 1;
    const moves = { ArrowLeft: (index ?? last + 1) - 1, ArrowRight: (index ?? -1) + 1 };
    Object.assign(moves, { Home: 0, End: last, Escape: null });
    if (!(event.key in moves)) return;
    event.preventDefault();
    point(moves[event.key]);
  });
  for (const type of ["pointerleave", "blur"]) drawing.addEventListener(type, () => point(null));

  new ResizeObserver(([{ contentRect }]) => {
    if (!contentRect.width || Math.round(contentRect.width) === width) return;
    width = Math.round(contentRect.width);
    const drawn = draw(width);
    x = drawn.x;
    drawing.setAttribute("viewBox", `0 0 ${width} ${height}`);
    fill(drawing, drawn.marks, cursor);
  }).observe(node);
  return node;
}

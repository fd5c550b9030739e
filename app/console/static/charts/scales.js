// Where things go on an axis. Along x are periods, horizons or names.

import { fixed, number } from "../format.js";
import { unique } from "../lists.js";

const CALENDARS = [
  { form: /^(\d{4})Q(\d)$/, perYear: 4, strides: [1, 2] },
  { form: /^(\d{4})-(\d\d)$/, perYear: 12, strides: [1, 3, 6] },
  { form: /^(\d+)$/, perYear: 1, strides: [] },
];
const YEARS = [1, 2, 5, 10, 20, 50, 100, 200, 500];

const calendarOf = (labels) => CALENDARS.find(({ form }) => labels.every((x) => form.test(x)));

/** Consecutive periods have consecutive numbers. */
export function ordinal(period) {
  const { form, perYear } = calendarOf([period]);
  const [, year, part = 1] = String(period).match(form);
  return year * perYear + (part - 1);
}

/** Roughly, in pixels. A Chinese character is twice as wide as a digit. */
export const textWidth = (text) =>
  [...String(text)].reduce((sum, letter) => sum + (letter > "\u2e7f" ? 12 : 6.6), 0);

/** `padded` leaves half a step at each end, for bars. */
export function xScale(given, left, right, padded) {
  const labels = unique(given);
  const calendar = calendarOf(labels);
  if (calendar) labels.sort((a, b) => ordinal(a) - ordinal(b));
  const places = new Map(labels.map((x, at) => [x, calendar ? ordinal(x) : at]));
  const [first, last] = [places.get(labels[0]), places.get(labels.at(-1))];
  const pad = padded || first === last ? 0.5 : 0;
  const step = (right - left) / (last - first + 2 * pad);
  const at = (x) => left + (places.get(x) - first + pad) * step;
  if (!calendar) return { labels, step, at, ticks: labels.map((x) => ({ at: at(x), text: x })) };

  const { perYear } = calendar;
  const textOf = (x, stride) => (perYear > 1 && stride >= perYear ? x.slice(0, 4) : String(x));
  const strides = [...calendar.strides, ...YEARS.map((years) => years * perYear)];
  const fits = (stride) => stride * step >= textWidth(textOf(labels.at(-1), stride)) + 16;
  const stride = strides.find(fits) ?? strides.at(-1);
  const marked = labels.filter((x) => places.get(x) % stride === 0);
  return { labels, step, at, ticks: marked.map((x) => ({ at: at(x), text: textOf(x, stride) })) };
}

/** Round ticks that enclose the values. */
export function yScale(values, bottom, top) {
  let low = values.reduce((a, b) => Math.min(a, b));
  let high = values.reduce((a, b) => Math.max(a, b));
  // Rounding noise around a constant must not be magnified into a movement.
  if (high - low < 1e-10 * Math.max(1, Math.abs(high))) {
    const room = Math.abs(high) > 1e-10 ? Math.abs(high) / 10 : 1;
    [low, high] = [low - room, high + room];
  }
  const rough = (high - low) / Math.max(3, Math.floor((bottom - top) / 32));
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((x) => x * power >= rough) * power;
  const [first, last] = [Math.floor(low / step + 1e-6), Math.ceil(high / step - 1e-6)];
  const at = (value) => bottom + ((value / step - first) / (last - first)) * (top - bottom);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const textOf = (value) => (decimals && decimals < 6 ? fixed(value, decimals) : number(value, 12));
  const ticks = Array.from({ length: last - first + 1 }, (_, count) => (first + count) * step);
  return { at, ticks: ticks.map((value) => ({ value, at: at(value), text: textOf(value) })) };
}

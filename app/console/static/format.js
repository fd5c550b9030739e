import { t } from "./words.js";

const MISSING = "–";
const minus = (text) => text.replace(/^-/, "−");

/** To so many decimals. What rounds to zero has no sign. */
export function fixed(value, decimals = 2) {
  if (value == null) return MISSING;
  const size = Math.abs(value).toFixed(decimals);
  return (value < 0 && Number(size) ? "−" : "") + size;
}

export function signed(value, decimals = 2) {
  const text = fixed(value, decimals);
  return Number(text) > 0 ? `+${text}` : text;
}

/** To so many significant digits, but with at least two decimals below 10,000. */
export function number(value, digits = 4) {
  if (value == null) return MISSING;
  const size = Math.abs(value);
  if (size && size < 1e-5) return minus(value.toExponential(2));
  const style = {
    maximumSignificantDigits: digits,
    maximumFractionDigits: size < 1e4 ? 2 : 0,
    roundingPriority: "morePrecision",
    useGrouping: size >= 1e4,
  };
  return minus((value || 0).toLocaleString("en-US", style));
}

/** An observation, as it was uploaded. */
export const exact = (value) => number(value, 12);

export const share = (fraction) => `${Math.floor(100 * fraction)}%`;

/** In the reader's own time zone. */
export function moment(text) {
  if (!text) return MISSING;
  const at = new Date(text);
  const two = (part) => String(part).padStart(2, "0");
  const day = `${at.getFullYear()}-${two(at.getMonth() + 1)}-${two(at.getDate())}`;
  return `${day} ${two(at.getHours())}:${two(at.getMinutes())}`;
}

export const vintageOf = (item) => t("{dataset}, vintage {vintage}", item);

export const countryOf = (item) => t("Country profile: {country}", item);

/** The unit of a change in this series. */
export const unitOfChange = ({ unit, meaning }) =>
  meaning?.unit === "percent" ? "percentage points" : unit;

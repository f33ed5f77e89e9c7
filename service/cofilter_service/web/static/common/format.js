// Numbers as people read them.

export const MISSING = "–";

// Doubles lose digits shortly below this, and then become 0.
const SMALLEST_P = 1e-300;

export function count(value) {
  return value === null ? MISSING : value.toLocaleString("en-US");
}

export function counted(value, one, many = `${one}s`) {
  return `${count(value)} ${value === 1 ? one : many}`;
}

export function fixed(value, digits) {
  const places = {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    signDisplay: "negative",
  };
  return value === null ? MISSING : value.toLocaleString("en-US", places);
}

export function rounded(value, digits = 4) {
  return value === null
    ? MISSING
    : value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** Unlike `rounded`, this keeps final zeros. */
export function significant(value, digits) {
  const places = { minimumSignificantDigits: digits, maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", places);
}

export function percent(fraction, digits = 12) {
  return fraction === null ? MISSING : `${rounded(fraction * 100, digits)}%`;
}

/** A p-value to three digits. One too small for a double is written from its −log10. */
export function pValue(p, negLog10 = null) {
  if (p === null) return MISSING;
  if (p >= 0.001) return p.toPrecision(3);
  if (p >= SMALLEST_P) return p.toExponential(2);
  if (negLog10 === null) return `< ${SMALLEST_P}`;
  const whole = Math.floor(negLog10);
  const [mantissa, exponent] = (10 ** (whole - negLog10)).toExponential(2).split("e");
  return `${mantissa}e${Number(exponent) - whole}`;
}

export function bytes(size) {
  const units = ["bytes", "kB", "MB", "GB", "TB"];
  const step = Math.min(Math.floor(Math.log10(Math.max(size, 1)) / 3), units.length - 1);
  return `${rounded(size / 1000 ** step, 3)} ${units[step]}`;
}

export function moment(timestamp) {
  return new Date(timestamp).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
}

export function clockTime(timestamp) {
  return new Date(timestamp).toLocaleTimeString("en-GB");
}

/** "inflated_study" as "Inflated study". */
export function words(code) {
  return capitalised(code.replaceAll("_", " "));
}

export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

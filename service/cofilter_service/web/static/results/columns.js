// The columns of a table of features. They follow from the schema of a row, so a new one appears
// by itself, with its title as the heading and its description as the tooltip.
import { el } from "../common/dom.js";
import { MISSING, count, pValue, significant } from "../common/format.js";
import { fieldsOf } from "../common/schemas.js";
import { withCode } from "./messages.js";

const LEADING = ["lead_id", "direction", "at_least", "n_studies", "pc_p", "adjusted_p", "score"];
// Another cell shows these, or the table as a whole does.
const SHOWN_ELSEWHERE = [
  ...["index", "feature_id", "neg_log10_pc_p", "neg_log10_p_values", "conditional_p"],
  ...["chromosome", "start", "end", "clump_lead", "clump_size", "selected", "discovery"],
];

/** The fields that any of `rows` has a value for, apart from the feature's name. */
function filledFields(rows) {
  const rank = ({ name }) => (LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length);
  return fieldsOf("Feature")
    .filter(({ name }) => !SHOWN_ELSEWHERE.includes(name))
    .filter(({ name }) => rows.some((row) => (row[name] ?? null) !== null))
    .sort((a, b) => rank(a) - rank(b));
}

/** Those with one value for the feature. A column is `{ name, title, help, class, value(row) }`. */
export function featureColumns(rows) {
  return filledFields(rows)
    .filter((field) => !field.isList)
    .filter(({ name }) => name !== "position" || !rows.every(isNamedByItsPlace))
    .map((field) => ({
      ...heading(field),
      class: field.number && "number",
      value: (row) => (field.name === "position" ? place(row) : cell(field, row, (value) => value)),
    }));
}

/** Those with a value for each study; here it is `value(row, study)`. */
export function studyFields(rows) {
  return filledFields(rows)
    .filter((field) => field.isList)
    .map((field) => ({
      ...heading(field),
      value: (row, study) => cell(field, row, (values) => values?.[study]),
    }));
}

export function nameColumn(rows) {
  const name = rows.some((row) => row.feature_id !== null) ? "feature_id" : "index";
  const field = fieldsOf("Feature").find((one) => one.name === name);
  return { ...heading(field), class: "id", value: (row) => row[name] };
}

export function featureName({ feature_id: id, index, direction }) {
  return `${id ?? `Feature ${index}`}${direction ? ` (${direction})` : ""}`;
}

function heading({ name, title, help }) {
  // A heading may wrap, but not before a last "p".
  return {
    name,
    title: title.replace(/ p$/, "\u00a0p"),
    help: help.replace(" Null where ", " It is left empty where "),
  };
}

function cell({ name, number }, row, pick) {
  const value = pick(row[name]) ?? null;
  if (value === null) return MISSING;
  if (/(^|_)p(_|$)/.test(name)) return pValue(value, pick(row[`neg_log10_${name}`]));
  if (name.endsWith("probabilities")) return probability(value);
  if (!number) return el("span", { class: name }, String(value));
  return number.type === "integer" ? count(value) : significant(value, 3);
}

/** An estimate is never shown as a certainty. */
function probability(value) {
  if (value > 0.99) return "> 0.99";
  return value < 0.01 ? "< 0.01" : value.toFixed(2);
}

function place({ chromosome, position, start, end }) {
  if (position === null) return MISSING;
  return `${chromosome}:${start ? `${count(start)}–${count(end)}` : count(position)}`;
}

function isNamedByItsPlace({ feature_id: id, chromosome, start, end }) {
  return id === `${chromosome}:${start}-${end}`;
}

/** The tooltips again, for those who have no pointer or have the table on paper. */
export function columnKey(columns) {
  const entry = ({ title, help }) => [el("dt", {}, title), el("dd", {}, withCode(help))];
  return el(
    "details",
    { class: "printed" },
    el("summary", {}, "What the columns mean"),
    el("dl", { class: "facts" }, columns.map(entry)),
  );
}

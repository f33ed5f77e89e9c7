// How one file is read: its first rows, what was decided, and the controls that overrule it.
// Each field of ReadOptions gets a control, so a new one appears by itself.
import { el, table } from "../common/dom.js";
import { counted } from "../common/format.js";
import { nameOf } from "../common/names.js";
import { fieldsOf } from "../common/schemas.js";
import { errorBox, messageList } from "../results/messages.js";
import { decisionList } from "../results/studies.js";
import { readControl } from "./read-controls.js";

const ROWS_SHOWN = 3;
// The fields of a ReadReport that name columns, and what the first rows call those columns.
const USES = {
  id_column: "Feature id",
  id_columns: "Feature id",
  study_column: "Study",
  p_columns: "P-value",
  effect_column: "Effect",
  effect_allele_column: "Effect allele",
  other_allele_column: "Other allele",
  chromosome_column: "Chromosome",
  position_column: "Position",
};

/**
 * `role` is "alone", "study" (one of several) or "effects" (beside a matrix of p-values).
 * `overrides` are the user's `read` options so far, and `correct(name, value)` changes one;
 * undefined goes back to detection. `more` is the content of the folded section.
 */
export function readingControls(preview, { role, overrides, correct }) {
  const { read, columns, warnings } = preview;
  const error = preview.error && {
    ...preview.error,
    parts: preview.error.parts?.map(seenFromHere),
  };
  const asked = mentionedOptions(error?.parts ?? []);
  const advised = mentionedOptions(warnings.flatMap((warning) => warning.next_step ?? []));
  // Where the file could not be read at all, any option may be the remedy.
  const offered = fieldsOf("ReadOptions").filter(
    ({ name }) => read === null || name in overrides || advised.has(name) || applies(name, read),
  );
  const isMain = (name) =>
    role === "effects" ? name === "effect_scale" : columns.length > 0 && isBasic(name, read, role);
  const placeOf = (name) => {
    if (isMain(name)) return "main";
    return asked.has(name) || advised.has(name) ? "beside" : "more";
  };
  const controls = (place) =>
    offered
      .filter(({ name }) => placeOf(name) === place)
      .map((spec) => {
        const [firstAsked] = asked.keys();
        const candidates = spec.name === firstAsked && error.candidates;
        const suggested = [candidates || [], asked.get(spec.name) ?? []].flat();
        return readControl(spec, { preview, role, overrides, correct, suggested });
      });
  return {
    main: controls("main"),
    rest: [
      decisionList(read?.decisions ?? []),
      error && errorBox(error),
      messageList("warning", warnings),
      el("div", { class: "fields" }, controls("beside")),
      columns.length > 0 && firstRows(preview),
    ],
    more: controls("more"),
  };
}

/** A preview counts its own file as the first, whatever its place in the analysis. */
function seenFromHere(part) {
  return part.file ? { ...part, file: part.file === "1" ? "own" : "other" } : part;
}

/** The reading options that a message names, each with the value that it suggests. */
function mentionedOptions(parts) {
  const mentions = parts.filter(
    (part) => part.option?.startsWith("read.") && part.file !== "other",
  );
  return new Map(mentions.map(({ option, value }) => [option.slice("read.".length), value]));
}

/** The options that everyone should check. */
function isBasic(name, read, role) {
  return {
    id_column: !read?.id_columns,
    id_columns: Boolean(read?.id_columns),
    study_column: Boolean(read?.study_column),
    p_columns: read?.orientation !== "studies_by_features",
    effect_column: read ? read.layout !== "matrix" : role === "study",
  }[name];
}

function applies(name, { layout, format, effect_column: effect }) {
  const [isMatrix, isText] = [layout === "matrix", format === "text"];
  const conditions = {
    orientation: isMatrix,
    effect_column: !isMatrix,
    effect_scale: Boolean(effect),
    effect_allele_column: !isMatrix,
    other_allele_column: !isMatrix,
    header: isText || format === "xlsx",
    delimiter: isText,
    decimal: isText,
    encoding: isText,
    sheet: format === "xlsx",
  };
  return conditions[name] ?? true;
}

export function readingSummary({ read, study_names: names }) {
  if (read === null) return "";
  const studies = counted(names.length, "study", "studies");
  const layout = {
    study: "One study's results",
    matrix: `A matrix of ${studies}`,
    long: `A long table, whose first rows have ${studies}`,
  }[read.layout];
  const scale = read.scale === "neg_log10" && "values read as −log10 p";
  const rows = read.orientation === "studies_by_features" && nameOf(read.orientation);
  return [layout, rows, read.format, read.compression, scale].filter(Boolean).join(" · ");
}

function firstRows({ read, columns, rows }) {
  const uses = Object.keys(USES);
  const shown = columns.map((column, i) => {
    const use = uses.find((name) => [read?.[name]].flat().includes(column));
    return {
      title: [el("small", {}, USES[use]), column],
      class: use && "used",
      value: (row) => row[i],
      rank: use ? uses.indexOf(use) : uses.length,
    };
  });
  // The columns in use come first: in most files the p-value would be out of sight.
  shown.sort((a, b) => a.rank - b.rank);
  return el("div", { class: "preview" }, table("First rows", shown, rows.slice(0, ROWS_SHOWN)));
}

// Plain words for the API's values. A value that is not listed is shown as the API spells it.
import { methodNamed } from "./schemas.js";

const NAMES = new Map(
  Object.entries({
    bh: "Benjamini–Hochberg (BH)",
    adaptive_bh: "Adaptive BH",
    by: "Benjamini–Yekutieli",
    holm: "Holm",
    bonferroni: "Bonferroni",
    fisher: "Fisher's combination",
    simes: "Simes' combination",
    stouffer: "Stouffer's combination",
    greedy: "Greedy",
    sequential: "Sequential",
    fixed: "Fixed",
    any: "Any direction",
    same: "The same direction",
    p: "p-values",
    neg_log10: "−log10 p-values",
    signed: "Signed: 0 is no effect",
    ratio: "Ratios: 1 is no effect",
    features_by_studies: "One feature a row",
    studies_by_features: "One study a row",
    error: "Refuse the file",
    first: "Keep the first row",
    drop: "Drop the feature",
    ".": "Point",
    ",": "Comma",
    ";": "Semicolon",
    "\t": "Tab",
    " ": "Space",
    whitespace: "Spaces",
    true: "Yes",
    false: "No",
  }),
);

export function nameOf(value) {
  return NAMES.get(String(value)) ?? methodNamed(value)?.label ?? value;
}

export function errorRateOf(procedure) {
  return ["holm", "bonferroni"].includes(procedure) ? "FWER" : "FDR";
}

// The report's script: shows the embedded analysis, and answers for the server from its rows.
import { copyButton } from "./common/clipboard.js";
import { button, el, fill, saveFile } from "./common/dom.js";
import { count, counted } from "./common/format.js";
import { prepareForPrinting } from "./common/printing.js";
import { useSchemas } from "./common/schemas.js";
import { analysisResults } from "./results/analysis.js";

/** The rows that the report has, strongest first. A lead may lie beyond the listed discoveries. */
function heldRows({ discoveries, clumps, nearest }) {
  const rows = [...discoveries, ...(clumps?.leads ?? []), ...(nearest ?? [])];
  return firstOfEach(rows, (row) => `${row.index} ${row.direction}`);
}

/** A row whose key is null is always kept. */
function firstOfEach(rows, keyOf) {
  const seen = new Set();
  return rows.filter(
    (row) => keyOf(row) === null || (!seen.has(keyOf(row)) && seen.add(keyOf(row))),
  );
}

function matches(row, search) {
  const holds = (id) => (id ?? "").toLowerCase().includes(search.toLowerCase());
  return holds(row.feature_id) || holds(row.lead_id);
}

async function findPage(result, { search, only_leads: onlyLeads, clump, sort, order, ...page }) {
  const held = heldRows(result);
  const ranks = new Map(held.map((row, rank) => [row, rank]));
  // The PC p-value itself is 0 for all that are too small for a double.
  const key = (row) => ({ rank: ranks.get(row), pc_p: -row.neg_log10_pc_p })[sort] ?? row[sort];
  const rising = (a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b));
  const rows = (onlyLeads ? firstOfEach(held, (row) => row.clump_lead) : held)
    .filter((row) => matches(row, search) && (!clump || row.clump_lead === clump))
    .sort(order === "asc" ? rising : (a, b) => rising(b, a));
  return { discoveries: rows.slice(page.offset, page.offset + page.limit), total: rows.length };
}

async function findFeatures(result, { id, search, chromosome, limit }) {
  const rows = heldRows(result);
  // How many features a region has, the report cannot know.
  if (chromosome) return { features: rows, total: null };
  const found = rows.filter((row) => (id ? row.feature_id === id : matches(row, search)));
  return { features: found.slice(0, limit), total: found.length };
}

function noFeature(text) {
  return `“${text}” is not among the strongest features, which are all that a report holds. The analysis's page and its table have every feature.`;
}

function belowTable({ discoveries, clumps, n_discoveries: total }) {
  const leads = clumps ? ` and the lead variants of ${counted(clumps.leads.length, "clump")}` : "";
  const text = `This report holds the strongest ${count(discoveries.length)} of the ${count(total)} discoveries${leads}, and searches only those. The analysis's table has all.`;
  return discoveries.length < total && el("p", { class: "message note" }, text);
}

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);
useSchemas(embedded("schemas"));
prepareForPrinting();
const host = { findPage, findFeatures, noFeature, belowTable };
fill(document.getElementById("results"), analysisResults(embedded("analysis"), host));

const bibtex = document.getElementById("bibtex").textContent;
fill(
  document.getElementById("citing"),
  copyButton("Copy the paragraph", () => document.getElementById("methods").textContent, "small"),
  copyButton("Copy the BibTeX", () => bibtex, "small"),
  button("Save the BibTeX", () => saveFile(new Blob([bibtex]), "cofilter.bib"), { class: "small" }),
);

// One feature, whether or not it was found: where it stands, and what each study says of it.
import { button, el, fill, table } from "../common/dom.js";
import { count, counted, pValue } from "../common/format.js";
import { effectsPlot, evidencePlot } from "../plots/across-studies.js";
import { regionAround, regionalPlot } from "../plots/genome.js";
import { featureColumns, featureName, studyFields } from "./columns.js";
import { errorBox } from "./messages.js";
import { searchBox } from "./paging.js";
import { figureList } from "./summary.js";

const MATCHES_SHOWN = 12;

/** It starts with the strongest feature, and `choose(row)` brings another into view. */
export function featureCard(analysis, result, host) {
  const [first] = [...result.discoveries, ...(result.nearest ?? [])];
  const matches = el("div", { class: "row screen-only" });
  const detail = el("div", { class: "stack" });
  const find = (query) => host.findFeatures(result, query);
  let latest = 0;

  function show(row) {
    fill(detail, row && featureDetail(analysis, result, row, host));
  }

  async function findId(text) {
    const exact = await find({ id: text });
    if (exact.total === 0) return find({ search: text, limit: MATCHES_SHOWN });
    // With directions an id has two rows, up and down.
    exact.features.sort((a, b) => b.neg_log10_pc_p - a.neg_log10_pc_p);
    return exact;
  }

  async function lookUp(text) {
    const turn = (latest += 1);
    const found = text ? await findId(text).catch((error) => ({ error })) : null;
    if (turn !== latest) return;
    fill(matches, found && (found.error ? errorBox(found.error) : matchList(found, text)));
    show(found ? found.features?.[0] : first);
  }

  function matchList({ features, total }, text) {
    const status = total === 0 ? host.noFeature(text) : counted(total, "match", "matches");
    const rest = total > features.length && `; the strongest ${features.length}:`;
    const choice = (row) => button(featureName(row), () => show(row), { class: "small" });
    return [
      el("span", { role: "status", class: "muted" }, status, rest),
      total > 1 && features.map(choice),
    ];
  }

  const title = el("h2", { tabindex: -1 }, "One feature");
  const search = first?.feature_id !== null && searchBox("Look up any feature", lookUp);
  const element = el(
    "section",
    { class: "card", "aria-label": "One feature" },
    el("div", { class: "spread" }, title, search),
    matches,
    detail,
  );
  show(first);
  return {
    element,
    choose(row) {
      latest += 1;
      if (search) search.value = "";
      fill(matches);
      show(row);
      title.focus({ preventScroll: true });
      element.scrollIntoView();
    },
  };
}

function featureDetail({ input, parameters }, result, row, host) {
  const names = input.study_names;
  const fields = studyFields([row]);
  const columns = [
    { title: "Study", class: "id", value: (study) => names[study] },
    ...fields.map((field) => ({
      ...field,
      class: "number",
      value: (study) => field.value(row, study),
    })),
  ];
  const region = el("div");
  if (row.position !== null) {
    const range = regionAround(row);
    host.findFeatures(result, range).then(
      (page) => fill(region, regionalPlot(result, row, range, page)),
      (error) => fill(region, errorBox(error)),
    );
  }
  const estimate =
    row.signal_probabilities &&
    "The probabilities are estimates from the fitted model. They have no error rate.";
  return [
    el("p", { class: "standing" }, el("strong", {}, featureName(row)), standing(row, parameters)),
    figureList(featureColumns([row]).map((column) => [column.title, column.value(row)])),
    el(
      "div",
      { class: "plots" },
      el(
        "div",
        { class: "checks stack" },
        table("The feature in each study", columns, [...names.keys()]),
        estimate && el("p", { class: "muted" }, estimate),
      ),
      evidencePlot(row, names),
      effectsPlot(row, names),
    ),
    region,
  ];
}

/** A row of the list of discoveries has no field `discovery`. */
function standing(row, { alpha }) {
  if (row.discovery ?? true) return " is a discovery.";
  let reason = "";
  if (row.pc_p === null) {
    reason = `It was not tested, since it was measured in fewer than r studies (${count(row.n_studies)}).`;
  } else if (row.adjusted_p !== null) {
    reason = `Its adjusted p-value, ${pValue(row.adjusted_p)}, is above the level of ${alpha}.`;
  } else if (row.selected === false) {
    reason = "Its PC p-value is above the selection threshold τ.";
  }
  return ` is not a discovery. ${reason}`;
}

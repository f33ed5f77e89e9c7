// An analysis on the page, where the service does the searching, sorting and paging.
import { button } from "../common/dom.js";
import { analysisResults } from "../results/analysis.js";
import { get, withQuery } from "../service/api.js";
import { showCurl } from "../service/curl.js";
import { downloads } from "./downloads.js";
import { jobView } from "./job.js";

const FORMATS = { tsv: "TSV", csv: "CSV", xlsx: "Excel", parquet: "Parquet" };

export function analysisView({ id, query, signal }) {
  const path = `v1/analyses/${id}`;
  const host = {
    r: Number(query.get("r")),
    findPage: ({ r }, wanted) => get(withQuery(`${path}/discoveries`, { r, ...wanted }), signal),
    findFeatures: ({ r }, wanted) => get(withQuery(`${path}/features`, { r, ...wanted }), signal),
    noFeature: (text) => `No feature's id holds “${text}”.`,
    belowTable: ({ r }) => resultDownloads(path, `cofilter-${id.slice(0, 8)}`, r),
    onSelect: ({ r }) => history.replaceState(null, "", `#/analyses/${id}?r=${r}`),
  };
  const results = (analysis) => analysisResults(analysis, host);
  return jobView({ path, untitled: "Analysis", form: { link: "#/" }, results, signal });
}

function resultDownloads(path, stem, r) {
  const tables = (rows, filter) =>
    Object.entries(FORMATS).map(([format, label]) => ({
      label,
      path: withQuery(`${path}/table`, { r, format, ...filter }),
      name: `${stem}${r === null ? "" : `-r${r}`}-${rows}.${format}`,
    }));
  const discoveries = tables("discoveries", { only_discoveries: true });
  const curl = () => showCurl("Prints the discoveries as tab-separated text.", discoveries[0].path);
  return downloads(
    ["Download the discoveries", ...discoveries, button("Copy as curl", curl, { class: "small" })],
    ["All features", ...tables("features")],
    ["Report with methods", { label: "HTML", path: `${path}/report`, name: `${stem}-report.html` }],
  );
}

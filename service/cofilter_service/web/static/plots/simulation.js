// The paper's simulation figures: power and FDR against τ, and the number selected.
import { counted, fixed, percent, rounded, words } from "../common/format.js";
import { fieldOf } from "../common/schemas.js";
import { COLOURS, bars, chart, guide } from "./chart.js";
import { ADAPTIVE_LINE, BH_LINE, TAU_AXIS, levelLine } from "./findings.js";

const DIAMOND_COLOURS = [COLOURS.marker, COLOURS.pale];

export function entryLabel({ method }) {
  return fieldOf("MethodResult", "method").schema["x-labels"]?.[method] ?? words(method);
}

export function simulationPlots(simulation) {
  const { alpha } = simulation.parameters;
  return [
    chart({
      title: "Power against τ",
      caption: "τ = 1 is no selection. A rule's diamond stands at its mean τ.",
      x: TAU_AXIS,
      y: { label: "Mean true discoveries" },
      series: methodSeries(
        simulation,
        "true_discoveries",
        (value) => `${fixed(value, 1)} true discoveries`,
      ),
    }),
    chart({
      title: "FDR against τ",
      caption:
        "A method holds its level where it stays under the dotted line, within its standard error.",
      x: TAU_AXIS,
      y: { label: "False discovery rate" },
      series: [
        guide(`Level (${percent(alpha)})`, [0, 1], [alpha, alpha]),
        ...methodSeries(simulation, "fdr", (value) => `FDR ${fixed(value, 4)}`),
      ],
    }),
    simulation.n_selected && selectedPlot(simulation.n_selected),
  ];
}

function methodSeries({ tau_curve: curve, results, parameters }, measure, text) {
  const line = (style, procedure) => ({
    ...style,
    x: curve.map((point) => point.tau),
    y: curve.map((point) => point[procedure][measure]),
    describe: (i) => `${style.label} at τ = ${curve[i].tau}: ${text(curve[i][procedure][measure])}`,
  });
  const level = (row, i) => levelLine(entryLabel(row), i, row[measure], text(row[measure]));
  const diamond = (row, i) => ({
    label: entryLabel(row),
    colour: DIAMOND_COLOURS[i % DIAMOND_COLOURS.length],
    mark: "diamonds",
    x: [row.mean_tau],
    y: [row[measure]],
    describe: () =>
      `${entryLabel(row)}, ${rounded(row.mean_tau, 2)} on average: ${text(row[measure])}`,
  });
  // An entry with a fixed τ already lies on one of the two curves.
  const choosesTau = ({ mean_tau: tau }) =>
    tau !== null && [1, parameters.tau].every((fixedTau) => Math.abs(tau - fixedTau) > 1e-9);
  return [
    line(BH_LINE, "bh"),
    line(ADAPTIVE_LINE, "adaptive_bh"),
    ...results.filter((row) => row.mean_tau === null).map(level),
    ...results.filter(choosesTau).map(diamond),
  ];
}

function selectedPlot({ tau, mean, bin_edges: edges, counts }) {
  const describe = (i) =>
    `${counted(counts[i], "repetition")} from ${rounded(edges[i], 9)} to ${rounded(edges[i + 1], 9)}`;
  return chart({
    title: `Number selected at τ = ${tau}`,
    caption: `On average ${fixed(mean, 0)} features pass the selection, and only they count in the correction.`,
    x: { label: "Features selected", range: [edges[0], edges.at(-1)], whole: true },
    y: { label: "Repetitions", whole: true },
    series: [bars(edges, counts, COLOURS.pale, describe)],
  });
}

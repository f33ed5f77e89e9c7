// The histogram and the QQ plot of one study's p-values.
import { counted, fixed, rounded } from "../common/format.js";
import { COLOURS, bars, chart, guide } from "./chart.js";

const HEIGHT = 135;

export function histogramPlot({ name, histogram }) {
  const edges = Array.from({ length: histogram.length + 1 }, (_, i) => i / histogram.length);
  const flat = histogram.reduce((a, b) => a + b, 0) / histogram.length;
  const describe = (i) =>
    `${counted(histogram[i], "p-value")} from ${rounded(edges[i])} to ${rounded(edges[i + 1])}`;
  return chart({
    title: "Histogram",
    subject: name,
    x: { label: "p-value", range: [0, 1] },
    y: { label: "Features", whole: true },
    series: [bars(edges, histogram, COLOURS.pale, describe), guide(null, [0, 1], [flat, flat])],
    height: HEIGHT,
  });
}

export function qqPlot({ name, qq: { expected, observed } }) {
  const end = Math.max(0, ...expected);
  const describe = (i) => `Expected ${fixed(expected[i], 2)}, observed ${fixed(observed[i], 2)}`;
  return chart({
    title: "QQ plot",
    subject: name,
    x: { label: "Expected −log10 p" },
    y: { label: "Observed −log10 p" },
    series: [
      guide(null, [0, end], [0, end]),
      { mark: "points", x: expected, y: observed, colour: COLOURS.main, describe },
    ],
    height: HEIGHT,
  });
}

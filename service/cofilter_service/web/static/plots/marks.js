// How a series is drawn. Each mark turns points, in pixels, into the outline of one SVG path.
import { svg } from "../common/dom.js";

const INK = "#1c272e";

const each = (outline) => (points, sizes) => points.map((at) => outline(at, sizes)).join("");
const box = (x, y, width, height) =>
  `M${x.toFixed(2)} ${y.toFixed(2)}h${width.toFixed(2)}v${height.toFixed(2)}h${(-width).toFixed(2)}z`;

const LINES = {
  line: (points) => `M${points.join("L")}`,
  steps: ([first, ...rest]) => `M${first}${rest.map(([x, y]) => `H${x}V${y}`).join("")}`,
};

const SHAPES = {
  points: each(
    (at, { radius: r }) => `M${at}m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  ),
  diamonds: each((at) => `M${at}m-6 0l6 -6l6 6l-6 6z`),
  // Upright from zero, each `breadth` wide in the units of the axis. `figures` stand on top.
  bars: each(([x, y], { width, zeroY }) => box(x - width / 2, y, width, zeroY - y)),
  // Lying, from zero, one for each category of the upright axis.
  rows: each(([x, y], { height, zeroX }) => box(zeroX, y - 0.35 * height, x - zeroX, 0.7 * height)),
  // Level lines, each between the two ends that `spans` gives.
  spans: (points, { spans }) =>
    spans.map(([from, to], i) => box(from, points[i][1] - 1.5, Math.max(to - from, 2), 3)).join(""),
  // The tiles of a heat map, which may carry a `glyph`.
  cells: each(([x, y], { width, height }) => box(x - width / 2, y - height / 2, width, height)),
};

export function drawSeries(series, placeX, placeY) {
  const points = series.x.map((x, i) => [placeX(x), placeY(series.y[i])]);
  const gapped = (pixels) => Math.max(Math.abs(pixels) - 1, 0.5);
  return drawMark(series, points, {
    width: gapped(placeX(series.breadth ?? 1) - placeX(0)),
    height: gapped(placeY(1) - placeY(0)),
    spans: series.spans?.map((ends) => ends.map(placeX)),
    zeroX: placeX(0),
    zeroY: placeY(0),
  });
}

export function swatchWidth({ mark }) {
  return mark in LINES || mark === "spans" ? 20 : 12;
}

/** A series' sample in the legend, centred on (x, y). */
export function drawSwatch(series, x, y) {
  if (swatchWidth(series) > 12) {
    const ends = [-10, 10].map((offset) => [x + offset, y]);
    return drawMark({ ...series, mark: "line" }, ends, {});
  }
  const mark = ["bars", "rows"].includes(series.mark) ? "cells" : series.mark;
  return drawMark({ ...series, mark, radius: 3 }, [[x, y]], { width: 12, height: 12 });
}

function drawMark(
  { mark, colour, dash, width = 1.75, radius = 2.25, glyph, figures },
  points,
  sizes,
) {
  if (mark in LINES && points.length > 1) {
    const pen = { stroke: colour, "stroke-width": width, "stroke-dasharray": dash };
    return svg("path", {
      d: LINES[mark](points),
      fill: "none",
      "stroke-linejoin": "round",
      ...pen,
    });
  }
  // A line through one point would be invisible.
  const d = (SHAPES[mark] ?? SHAPES.points)(points, { ...sizes, radius });
  const letter = ([x, y]) => svg("text", { x, y: y + 4, "text-anchor": "middle" }, glyph.text);
  return [
    svg("path", { d, fill: colour, stroke: mark === "diamonds" && INK }),
    glyph && sizes.width >= 9 && svg("g", { fill: glyph.colour }, points.map(letter)),
    figures &&
      sizes.width >= 30 &&
      points.map(([x, y], i) => svg("text", { x, y: y - 4, "text-anchor": "middle" }, figures[i])),
  ];
}

// Draws axes, series and a legend as SVG. It sets attributes and no styles, so that a saved
// drawing looks the same anywhere, and its text stays text that a drawing program can edit.
import { el, svg } from "../common/dom.js";
import { rounded } from "../common/format.js";
import { drawSeries, drawSwatch, swatchWidth } from "./marks.js";

const FONT = { "font-family": "Arial, Helvetica, sans-serif", "font-size": 11, fill: "#1c272e" };
const LINE = 15;
const TICK = 4;
const LONGEST_NAME = 150;

/**
 * An axis is `{ label, range, whole, ticks, downward, slanted }`, all optional. `ticks` is a Map
 * from a place to its text, and `slanted` lets those texts tilt where they would collide.
 * A series is `{ label, mark, x, y, colour, describe(i) }`; marks.js has the marks. Only a series
 * with a `label` is in the legend, and only one with `describe` gives `targets` for the pointer.
 * `height` is that of the area inside the axes, and `widest` its greatest width.
 */
export function draw({ x, y, series: given, height = 200, widest = Infinity }, width) {
  const series = given.filter((one) => one.x.length > 0);
  const top = 14;
  const bottom = top + height;
  const ys = series.flatMap((one) => one.y);
  const up = axis(y, ys, y.downward ? [top, bottom] : [bottom, top], 36);
  for (const tick of up.ticks) tick.text = clipped(tick.text, Math.min(LONGEST_NAME, width / 3));
  const left = Math.max(
    widestText(up.ticks) + TICK + 6 + (y.label ? LINE + 4 : 0),
    x.slanted ? 50 : 0,
  );
  const right = Math.min(width - 14, left + widest);
  const xs = series.flatMap((one) => one.x);
  const across = axis(x, xs, [left, right], 50);
  const below = textsBelow(across.ticks, x.slanted, bottom + TICK, width);
  const legendTop = bottom + TICK + below.height + (x.label ? LINE + 6 : 4);
  const key = legend(series, { left: width < 500 ? 4 : left, right: width, top: legendTop });
  const size = { width, height: Math.ceil(legendTop + key.height) };

  const tickMarks = [
    ...up.ticks.map(({ at }) => `M${left} ${at}h${-TICK}`),
    ...across.ticks.map(({ at }) => `M${at} ${bottom}v${TICK}`),
  ];
  const drawing = svg(
    "svg",
    { ...size, viewBox: `0 0 ${size.width} ${size.height}`, ...FONT },
    svg("path", {
      d: `M${left} ${top}V${bottom}H${right}${tickMarks.join("")}`,
      fill: "none",
      stroke: FONT.fill,
      "stroke-width": 0.75,
    }),
    svg(
      "g",
      { class: "data" },
      series.map((one) => drawSeries(one, across.place, up.place)),
    ),
    up.ticks.map(({ at, text }) => write(text, left - TICK - 3, at + 4, "end")),
    below.texts,
    x.label && axisLabel(x.label, (left + right) / 2, legendTop - 7, 0),
    y.label && axisLabel(y.label, 11, (top + bottom) / 2, -90),
    key.entries,
  );
  const targets = series
    .filter((one) => one.describe)
    .map((one) => ({ ...one, x: one.x.map(across.place), y: one.y.map(up.place) }));
  return { drawing, targets };
}

/** `place(value)` in pixels between `start` and `end`, and ticks about `spacing` apart. */
function axis({ range, whole, ticks }, values, [start, end], spacing) {
  const [low, high] = range ?? withZero(values);
  const place = (value) =>
    Math.round(100 * (start + ((value - low) / (high - low || 1)) * (end - start))) / 100;
  const least = Math.max(((high - low) * spacing) / Math.abs(end - start), whole ? 1 : 0) || 1;
  const texts = ticks ?? roundValues(low, high, least).map((value) => [value, numeral(value)]);
  return { place, ticks: [...texts].map(([value, text]) => ({ at: place(value), text })) };
}

function withZero(values) {
  const [low, high] = [Math.min, Math.max].map((end) => values.reduce((a, b) => end(a, b), 0));
  return [1.06 * low, 1.06 * high || (low ? 0 : 1)];
}

/** The multiples of the smallest step of 1, 2 or 5 × 10ⁿ that is at least `least`. */
function roundValues(low, high, least) {
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step || 0);
}

function numeral(value) {
  return rounded(value, 12).replace("-", "−");
}

/** The texts of the lower axis. Those that would collide tilt if they may, and else are left out. */
function textsBelow(ticks, maySlant, top, width) {
  const room = ticks.length > 1 ? ticks[1].at - ticks[0].at : Infinity;
  const isSlanted = maySlant && widestText(ticks) + 6 > room;
  let taken = -Infinity;
  const shown = ticks.filter(({ at, text }) => {
    const half = isSlanted ? 5.5 : textWidth(text) / 2 + 2;
    if (at - half < taken || (!isSlanted && at + half - 2 > width)) return false;
    taken = at + half;
    return true;
  });
  if (!isSlanted) {
    return {
      height: LINE,
      texts: shown.map(({ at, text }) => write(text, at, top + 12, "middle")),
    };
  }
  // At 60°, a text reaches half its length to the left and 0.87 of it down.
  for (const tick of shown) tick.text = clipped(tick.text, Math.min(LONGEST_NAME, 2 * tick.at - 8));
  return {
    height: 0.87 * widestText(shown) + 8,
    texts: shown.map(({ at, text }) => write(text, at + 3, top + 5, "end", -60)),
  };
}

function legend(series, { left, right, top }) {
  let [x, y] = [left, top + LINE / 2];
  const entries = series
    .filter((one) => one.label)
    .map((one) => {
      const swatch = swatchWidth(one);
      const width = swatch + 4 + textWidth(one.label);
      if (x > left && (x + width > right || one.startsLegendRow)) [x, y] = [left, y + LINE];
      const entry = [
        drawSwatch(one, x + swatch / 2, y),
        write(one.label, x + swatch + 4, y + 4, "start"),
      ];
      x += width + 10;
      return entry;
    });
  return { entries, height: entries.length > 0 ? y - top + LINE : 0 };
}

function write(text, x, y, anchor, angle = 0) {
  const transform = angle ? `rotate(${angle} ${x} ${y})` : null;
  return svg("text", { x, y, "text-anchor": anchor, transform }, text);
}

/** The 10 of "log10" becomes a subscript. */
function axisLabel(label, x, y, angle) {
  const [before, after] = label.split(/(?<=log)10/);
  const rest = after !== undefined && [
    svg("tspan", { dy: 3, "font-size": 8 }, "10"),
    svg("tspan", { dy: -3 }, after.replace(/^ /, "\u00a0")),
  ];
  return write([before, rest], x, y, "middle", angle);
}

let pen;

function textWidth(text) {
  pen ??= Object.assign(el("canvas").getContext("2d"), {
    font: `${FONT["font-size"]}px ${FONT["font-family"]}`,
  });
  return pen.measureText(text).width;
}

function widestText(ticks) {
  return Math.ceil(Math.max(0, ...ticks.map(({ text }) => textWidth(text))));
}

/** A long name loses its middle, since names often differ only in how they end. */
function clipped(text, room) {
  const letters = [...text];
  let shown = text;
  for (let half = Math.min(letters.length >> 1, 20); textWidth(shown) > room && half; half -= 1) {
    shown = [...letters.slice(0, half), "…", ...letters.slice(-half)].join("");
  }
  return shown;
}

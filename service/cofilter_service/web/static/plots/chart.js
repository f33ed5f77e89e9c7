// One figure: a drawing that follows the width of its box, with a title, downloads and a caption.
import { button, el } from "../common/dom.js";
import { draw } from "./drawing.js";
import { valueReader } from "./hover.js";
import { savePng, saveSvg } from "./saving.js";

// Told apart with any colour vision; lines differ in their dashes too.
export const COLOURS = {
  main: "#0b6470",
  second: "#c8500a",
  third: "#6b4fbb",
  fourth: "#b0306a",
  marker: "#e8a200",
  guide: "#6b7780",
  pale: "#a9b8bf",
};

// On paper and in a saved file: one column of a journal (85 mm), or two (180 mm).
const PAPER_WIDTHS = { narrow: 321, wide: 680 };

/**
 * `subject` completes the title where the figure is met alone: when saved, or read aloud.
 * A `wide` figure takes two columns on paper. The rest is for `draw`.
 */
export function chart({ title, subject, caption, wide, ...content }) {
  const name = subject ? `${subject}: ${title}` : title;
  const onPaper = () => draw(content, PAPER_WIDTHS[wide ? "wide" : "narrow"]);
  const area = el("div", {
    class: "plot",
    role: "application",
    tabindex: 0,
    "aria-roledescription": "plot",
    "aria-label": `${name}. The arrow keys read its values.`,
  });
  const reader = valueReader(area);
  let width = 0;

  function show({ drawing, targets }) {
    area.querySelector("svg")?.remove();
    area.prepend(drawing);
    reader.read(targets);
  }

  const resizing = new ResizeObserver(() => {
    if (!area.isConnected) resizing.disconnect();
    if (area.clientWidth === width || area.clientWidth === 0) return;
    width = area.clientWidth;
    // Drawing changes the height, which an observer may not do to what it observes.
    requestAnimationFrame(() => show(draw(content, width)));
  });
  resizing.observe(area);
  area.addEventListener("to-paper", () => show(onPaper()));
  area.addEventListener("to-screen", () => width && show(draw(content, width)));

  const save = ([format, saveAs]) =>
    button(format, () => saveAs(onPaper().drawing, name), {
      class: "quiet small",
      "aria-label": `Save as ${format}: ${name}`,
    });
  const downloads = Object.entries({ SVG: saveSvg, PNG: savePng }).map(save);
  return el(
    "figure",
    { "aria-label": name, class: wide && "wide" },
    el("div", { class: "spread" }, el("h3", {}, title), el("div", { class: "row" }, downloads)),
    area,
    caption && el("figcaption", {}, caption),
  );
}

/** A straight guide line through two points. */
export function guide(label, x, y) {
  return { label, mark: "line", x, y, colour: COLOURS.guide, dash: "2 3", width: 1.25 };
}

/** A histogram's series. */
export function bars(edges, counts, colour, describe) {
  const x = counts.map((_, i) => (edges[i] + edges[i + 1]) / 2);
  return { mark: "bars", breadth: edges[1] - edges[0], x, y: counts, colour, describe };
}

/** An axis of named things, at the places 0, 1, 2 … */
export function categories(names, label) {
  return { label, range: [-0.5, names.length - 0.5], ticks: new Map(names.entries()) };
}

// Makes the page fit for paper just before it is printed, and undoes that afterwards.
import { el } from "./dom.js";

// In pixels: what A4 and US Letter both leave between the margins that print.css sets.
const PAPER_WIDTH = 680;

export function prepareForPrinting() {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const tellPlots = (type) => all(".plot").map((plot) => plot.dispatchEvent(new Event(type)));
  let opened = [];
  addEventListener("beforeprint", () => {
    opened = all("details.printed:not([open])");
    for (const section of opened) section.open = true;
    tellPlots("to-paper");
    for (const table of all(".scrolling > table")) copyInParts(table);
  });
  addEventListener("afterprint", () => {
    for (const section of opened) section.open = false;
    tellPlots("to-screen");
    for (const copy of all(".on-paper")) copy.remove();
  });
}

/** Paper cannot scroll, so a wide table becomes several, each with the first column again. */
function copyInParts(table) {
  const holder = el("div", { class: "on-paper" }, table.cloneNode(true));
  table.parentElement.after(holder);
  const whole = holder.firstChild;
  // A browser leaves buttons out of the headings that it repeats on each page.
  for (const button of whole.querySelectorAll("th button")) button.replaceWith(button.textContent);
  const [first, ...widths] = [...whole.rows[0].cells].map((cell) => cell.offsetWidth);
  const parts = [[0]];
  let used = first;
  widths.forEach((width, i) => {
    if (used + width > PAPER_WIDTH && parts.at(-1).length > 1) {
      parts.push([0]);
      used = first;
    }
    parts.at(-1).push(i + 1);
    used += width;
  });
  holder.replaceChildren(...parts.map((columns) => withColumns(whole, columns)));
}

function withColumns(table, columns) {
  const copy = table.cloneNode(true);
  for (const row of copy.rows) {
    row.replaceChildren(...[...row.cells].filter((_, i) => columns.includes(i)));
  }
  return copy;
}

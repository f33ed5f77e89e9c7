// Builds elements. A string always becomes a text node, so users' text never becomes markup.

/** An element. `on…` attributes are listeners; null and false leave out an attribute or child. */
export function el(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/** Likewise, an element of a drawing. */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replaces the children. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

export function button(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

let lastId = 0;

export function uniqueId() {
  lastId += 1;
  return `element-${lastId}`;
}

export function card(title, ...children) {
  return el("section", { class: "card", "aria-label": title }, el("h2", {}, title), children);
}

/** Lets a wide table scroll by itself, also from the keyboard. */
export function scrolling(label, content) {
  return el(
    "div",
    { class: "scrolling", role: "group", "aria-label": label, tabindex: 0 },
    content,
  );
}

/** A table of `rows`. A column is `{ title, help, value(row), class }`. */
export function table(label, columns, rows) {
  const head = columns.map((column) =>
    el(
      "th",
      { scope: "col", class: column.class, title: column.help?.replaceAll("`", "") },
      column.title,
    ),
  );
  const body = el("tbody", {}, tableRows(columns, rows));
  return scrolling(label, el("table", {}, el("thead", {}, el("tr", {}, head)), body));
}

export function tableRows(columns, rows) {
  const cell = (column, row) => el("td", { class: column.class }, column.value(row));
  return rows.map((row) =>
    el(
      "tr",
      {},
      columns.map((column) => cell(column, row)),
    ),
  );
}

export function saveFile(blob, name) {
  const address = URL.createObjectURL(blob);
  el("a", { href: address, download: name }).click();
  // The browser reads the blob after the click has returned.
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

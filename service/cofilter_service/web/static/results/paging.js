// The controls that search a list and page through it.
import { button, el, fill } from "../common/dom.js";
import { count } from "../common/format.js";

const PAGE_SIZES = [10, 25, 100, 1000];
const TYPING_PAUSE_MS = 200;

export function searchBox(label, onSearch) {
  let pause;
  return el("input", {
    type: "search",
    maxlength: 200,
    placeholder: label,
    "aria-label": label,
    oninput({ target }) {
      clearTimeout(pause);
      pause = setTimeout(() => onSearch(target.value.trim()), TYPING_PAUSE_MS);
    },
  });
}

/** `update(change)` changes the `query` and fetches its page, which it then gives to `show`. */
export function pageControls(query, update) {
  let lastOffset = 0;
  const targets = {
    First: () => 0,
    Previous: () => Math.max(query.offset - query.limit, 0),
    Next: () => (query.offset < lastOffset ? query.offset + query.limit : query.offset),
    Last: () => Math.max(lastOffset, query.offset),
  };
  const buttons = Object.entries(targets).map(([label, target]) =>
    button(label, () => target() !== query.offset && update({ offset: target() }), {
      class: "small",
    }),
  );
  const status = el("span", { role: "status" });
  const sizes = el(
    "select",
    { "aria-label": "Rows a page", onchange: () => update({ limit: Number(sizes.value) }) },
    PAGE_SIZES.map((size) => el("option", { value: size }, `${count(size)} rows`)),
  );
  return {
    element: el(
      "div",
      { class: "spread pager" },
      el("div", { class: "row" }, sizes, status),
      el("div", { class: "row" }, buttons),
    ),
    show({ discoveries, total, error }, unit) {
      const end = query.offset + discoveries.length;
      // The service cuts a page of very wide rows short. Stepping by more would skip rows.
      if (end < total && discoveries.length > 0) query.limit = discoveries.length;
      lastOffset = end < total ? (Math.ceil(total / query.limit) - 1) * query.limit : 0;
      const range = `${count(query.offset + 1)}–${count(end)} of ${count(total)}${unit}`;
      fill(status, !error && (total > 0 ? range : "No discovery matches."));
      // Unlike `disabled`, this keeps the keyboard's focus on the button.
      Object.values(targets).forEach((target, i) => {
        buttons[i].ariaDisabled = String(target() === query.offset);
      });
    },
  };
}

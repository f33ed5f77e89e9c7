// Clumps: discovered variants that lie close together, folded under the strongest of them.
import { button, el, tableRows } from "../common/dom.js";
import { count } from "../common/format.js";
import { featureName } from "./columns.js";
import { spelt } from "./messages.js";

export function clumpNote({ sentence, caveat }, fold) {
  return el(
    "div",
    { class: "message note" },
    el("strong", {}, sentence, " ", el("span", { class: "badge" }, "A description, not a test")),
    el("p", {}, spelt(caveat)),
    el("label", { class: "choice screen-only" }, fold, "Fold each clump under its lead variant"),
  );
}

/** The button that shows and hides a clump's other variants, below the `line` of its lead. */
export function clumpFold(line, lead, columns, findMembers, onError) {
  const toggle = button(`+${count(lead.clump_size - 1)}`, onclick, {
    class: "fold",
    "aria-expanded": "false",
    "aria-label": `The other variants in the clump of ${featureName(lead)}`,
  });
  let shown = [];

  function onclick() {
    toggle.ariaExpanded = String(toggle.ariaExpanded === "false");
    for (const member of shown) member.remove();
    shown = [];
    if (toggle.ariaExpanded === "true") showFrom(0).catch(onError);
  }

  async function showFrom(offset) {
    const opening = shown;
    const { discoveries, total } = await findMembers(offset);
    // It may have been closed in the meantime.
    if (opening !== shown) return;
    const others = discoveries.filter(
      (row) => row.index !== lead.index || row.direction !== lead.direction,
    );
    const lines = tableRows(columns, others);
    const next = offset + discoveries.length;
    if (next < total) lines.push(moreLine(total - next, () => showFrom(next).catch(onError)));
    for (const member of lines) member.classList.add("member");
    (shown.at(-1) ?? line).after(...lines);
    shown.push(...lines);
  }

  function moreLine(remaining, showMore) {
    const more = button(`Show more (${count(remaining)} left)`, onMore, { class: "link" });
    function onMore() {
      shown.pop().remove();
      toggle.focus({ preventScroll: true });
      showMore();
    }
    const blank = columns.slice(1).map(() => el("td"));
    return el("tr", { class: "screen-only" }, el("td", {}, more), blank);
  }

  return toggle;
}

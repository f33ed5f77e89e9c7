// Shows the values of the point nearest to the pointer, or of the one reached by the arrow keys.
import { el } from "../common/dom.js";

/** `read(series)` gives it the points now drawn in `area`. */
export function valueReader(area) {
  const ring = el("div", { class: "ring", hidden: true });
  const tip = el("div", { class: "tip", role: "status" });
  area.append(ring, tip);
  let series = [];
  let current = { which: 0, index: -1 };

  function show(point) {
    current = point;
    const one = series[point.which];
    const [left, top] = [one.x[point.index], one.y[point.index]];
    tip.textContent = one.describe(point.index);
    ring.hidden = false;
    Object.assign(ring.style, { left: `${left}px`, top: `${top}px` });
    const rightmost = area.clientWidth - tip.offsetWidth;
    const above = top - tip.offsetHeight - 12;
    tip.style.left = `${Math.min(Math.max(left - tip.offsetWidth / 2, 0), rightmost)}px`;
    tip.style.top = `${above < 0 ? top + 12 : above}px`;
  }

  function hide() {
    tip.textContent = "";
    ring.hidden = true;
  }

  function follow(event) {
    const box = area.getBoundingClientRect();
    if (series.length > 0) show(nearest(series, event.clientX - box.left, event.clientY - box.top));
  }

  area.addEventListener("pointermove", follow);
  area.addEventListener("pointerdown", follow);
  area.addEventListener("mouseleave", hide);
  area.addEventListener("blur", hide);
  area.addEventListener("keydown", (event) => {
    if (event.key === "Escape") hide();
    const point = series.length > 0 && stepped(series, current, event.key);
    if (!point) return;
    event.preventDefault();
    show(point);
  });
  return {
    read(drawn) {
      series = drawn;
      hide();
    },
  };
}

function nearest(series, left, top) {
  let best = { distance: Infinity };
  series.forEach(({ mark, x, y }, which) => {
    for (let index = 0; index < x.length; index += 1) {
      const across = mark === "rows" ? 0 : x[index] - left;
      const distance = Math.hypot(across, mark === "bars" ? 0 : y[index] - top);
      // On a tie the later series wins, as it is drawn on top.
      if (distance <= best.distance) best = { distance, which, index };
    }
  });
  return best;
}

const MOVES = new Map([
  ["ArrowLeft", [0, -1]],
  ["ArrowRight", [0, 1]],
  ["Home", [0, -Infinity]],
  ["End", [0, Infinity]],
  ["ArrowUp", [-1, 0]],
  ["ArrowDown", [1, 0]],
]);

function stepped(series, point, key) {
  if (!MOVES.has(key)) return null;
  const [across, along] = MOVES.get(key);
  const which = (point.which + across + series.length) % series.length;
  return { which, index: Math.min(Math.max(point.index + along, 0), series[which].x.length - 1) };
}

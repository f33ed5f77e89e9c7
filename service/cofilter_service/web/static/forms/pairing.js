// Whether two files are two studies, or a matrix of p-values and its matrix of effects.
import { el, fill } from "../common/dom.js";
import { Problem } from "../service/http.js";
import { field } from "./fields.js";

const QUESTION = "What are these two files?";

/**
 * The question is put where one of two files reads as a matrix of several studies, unless the
 * other is plainly one study. It is answered beforehand only
 * if the other has the same columns and cannot be p-values.
 */
export function pairing(onAnswer) {
  const control = el("select", { name: "pairing", onchange });
  const question = field(QUESTION, control);
  const element = el("div", { class: "message note", hidden: true }, question.element);
  let pair = [];
  // The card of the effects, null for two studies, or undefined while the question is open.
  let answer;
  let answers = [];

  function onchange() {
    answer = answers[control.selectedIndex];
    onAnswer();
  }

  function ask(cards, chosen) {
    const [first, second] = cards;
    answer = chosen ?? cards.find((card) => holdsEffects(card, card === first ? second : first));
    answers = [undefined, second, first, null];
    const paired = (p, effects) =>
      `P-values in ${p.fileName}, their effects in ${effects.fileName}`;
    const titles = ["Choose…", paired(first, second), paired(second, first), "Two studies"];
    fill(
      control,
      titles.map((title, i) => el("option", { selected: answers[i] === answer }, title)),
    );
  }

  return {
    element,
    /** The card that holds effects, if any. `chosen` is one that the user added as such. */
    effectsAmong(cards, chosen) {
      const isPossible =
        cards.length === 2 &&
        (cards.includes(chosen) ||
          (cards.every((card) => card.firstPreview()) &&
            (mayPair(...cards) || mayPair(cards[1], cards[0]))));
      const next = isPossible ? cards : [];
      if (isPossible && next.some((card, i) => card !== pair[i])) {
        ask(next, cards.includes(chosen) ? chosen : null);
      }
      pair = next;
      element.hidden = !isPossible;
      return isPossible ? answer : null;
    },
    requireAnswer() {
      if (element.hidden || answer !== undefined) return;
      const detail = `One of them looks like a matrix of several studies. Answer “${QUESTION}” above the files.`;
      throw new Problem({ title: "The two files can be read in two ways", detail });
    },
  };
}

function isMatrix(card) {
  const { read, study_names: studies } = card.firstPreview();
  return read?.layout === "matrix" && studies.length > 1;
}

function mayPair(matrix, other) {
  if (!isMatrix(matrix)) return false;
  return other.firstPreview().read?.layout !== "study" || hasStudiesOf(matrix, other);
}

function hasStudiesOf(matrix, other) {
  const { columns } = other.firstPreview();
  return matrix.firstPreview().read.p_columns.every((name) => columns.includes(name));
}

function holdsEffects(card, matrix) {
  if (!isMatrix(matrix) || isMatrix(card) || !hasStudiesOf(matrix, card)) return false;
  const { columns, rows } = card.firstPreview();
  const places = matrix.firstPreview().read.p_columns.map((name) => columns.indexOf(name));
  const values = rows.flatMap((row) => places.map((place) => parseFloat(row[place])));
  return values.some((value) => value < 0 || value > 1);
}

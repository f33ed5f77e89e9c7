// The control for one reading option. It shows what was detected until the user overrules that.
import { el } from "../common/dom.js";
import { nameOf } from "../common/names.js";
import { derived } from "../results/studies.js";
import { field } from "./fields.js";

// A tab cannot be typed, so this one is a list although the API takes any character.
const DELIMITERS = ["\t", ",", ";", "|", "whitespace"];

/** `context.suggested` holds the values that an error offers for it. */
export function readControl(spec, context) {
  const { columns, read } = context.preview;
  if (spec.name.endsWith("_column")) return picker(spec, columns, columnTitle, context);
  if (spec.name.endsWith("_columns")) {
    const isOneStudy = context.role === "study" || read?.layout === "long";
    return spec.name === "p_columns" && isOneStudy
      ? picker(spec, columns, columnTitle, context)
      : ticks(spec, context);
  }
  if (spec.isBoolean) return picker(spec, [true, false], nameOf, context);
  if (spec.name === "delimiter") return picker(spec, DELIMITERS, nameOf, context);
  if (spec.choices.length > 0) return picker(spec, spec.choices, nameOf, context);
  return typed(spec, context);
}

function columnTitle(column) {
  return column === "" ? "(no name)" : column;
}

function picker(spec, offered, titleOf, { preview: { read }, overrides, correct }) {
  const { name, title, help, isList } = spec;
  const [chosen] = [overrides[name]].flat();
  const choices = [...new Set([...offered, chosen ?? []].flat())];
  const isDetected = chosen === undefined && read !== null && name in read;
  const control = el(
    "select",
    { name, title: help.replaceAll("`", "") },
    el("option", {}, isDetected ? `${detected(name, read, titleOf)} (detected)` : "Automatic"),
    choices.map((value) => el("option", { selected: value === chosen }, titleOf(value))),
  );
  control.addEventListener("change", () => {
    const value = choices[control.selectedIndex - 1];
    correct(name, isList && value !== undefined ? [value] : value);
  });
  return field(title, control).element;
}

function detected(name, read, titleOf) {
  const origins = { id_column: read.id_derived_from, p_columns: read.p_derived_from }[name];
  const [value] = [read[name] ?? []].flat();
  if (origins) return derived(origins);
  return value === undefined ? "None" : titleOf(value);
}

/** Several columns. They are sent in the file's order. */
function ticks({ name, title }, { preview: { columns, read }, overrides, correct }) {
  const chosen = overrides[name] ?? read?.[name] ?? [];
  const isId = (column) => [read?.id_column, read?.id_columns].flat().includes(column);
  const offered = [...new Set([...columns, ...chosen])].filter(
    (column) => name !== "p_columns" || !isId(column),
  );
  const boxes = offered.map((column) =>
    el("input", {
      type: "checkbox",
      name: `${name} ${column}`,
      checked: chosen.includes(column),
      onchange,
    }),
  );
  function onchange() {
    const ticked = offered.filter((_, i) => boxes[i].checked);
    correct(name, ticked.length > 0 ? ticked : undefined);
  }
  const labels = boxes.map((box, i) =>
    el("label", { class: "choice" }, box, columnTitle(offered[i])),
  );
  return el("fieldset", {}, el("legend", {}, title), el("div", { class: "ticks" }, labels));
}

/** Free text or a number. Where an error lists the candidates, they are offered. */
function typed(spec, context) {
  const { preview, overrides, correct, suggested } = context;
  const { name, title, help, number } = spec;
  if (suggested.length > 1) return picker(spec, suggested, String, context);
  const control = el("input", {
    name,
    type: number ? "number" : "text",
    title: help.replaceAll("`", ""),
    value: overrides[name],
    placeholder: preview.read?.[name] ?? "Automatic",
  });
  control.addEventListener("change", () => {
    const value = number ? control.valueAsNumber : control.value;
    correct(name, control.value === "" ? undefined : value);
  });
  return field(title, control).element;
}

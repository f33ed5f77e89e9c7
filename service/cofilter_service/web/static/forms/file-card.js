// One input file: its upload, then its preview, asked for again after each correction.
import { el, fill } from "../common/dom.js";
import { fieldOf } from "../common/schemas.js";
import { post } from "../service/api.js";
import { textField } from "./fields.js";
import { readingControls, readingSummary } from "./reading.js";
import { fileUpload } from "./upload.js";

// Each says what the id is, so choosing one withdraws the other.
const RIVALS = { id_column: "id_columns", id_columns: "id_column" };

/** `onChange()` hears when the file is stored and when its preview changes. */
export function fileCard(file, { onChange, onRemove }) {
  const studyName = textField({ ...fieldOf("Study", "name"), title: "Study name", help: null });
  const body = el("div", { class: "stack" });
  const more = el("details");
  const upload = fileUpload(file, { onStored, onRemove });
  let overrides = {};
  let role = null;
  let beside = [];
  let dataset = null;
  let preview = null;
  let latest = 0;

  function onStored(stored) {
    dataset = stored;
    upload.element.append(body);
    refresh();
    onChange();
  }

  function correct(name, value) {
    delete overrides[name];
    delete overrides[RIVALS[name]];
    if (value !== undefined) overrides[name] = value;
    refresh();
  }

  async function refresh() {
    const turn = (latest += 1);
    body.ariaBusy = "true";
    const answer = await askForPreview();
    if (turn === latest) show(answer);
  }

  async function askForPreview() {
    const unread = { ...dataset.preview, read: null, study_names: [], warnings: [], error: null };
    // A preview judges p-values. Effects are checked against their matrix when the analysis runs.
    if (role === "effects") return unread;
    if (role === "alone" && Object.keys(overrides).length === 0) return dataset.preview;
    const query = [`per_study=${role === "study"}`, ...beside.map((id) => `beside=${id}`)].join(
      "&",
    );
    const path = `v1/datasets/${dataset.id}/preview?${query}`;
    return post(path, overrides).catch((error) => ({ ...unread, error }));
  }

  function show(answer) {
    preview = answer;
    const focused = body.contains(document.activeElement) && document.activeElement.name;
    const controls = readingControls(preview, { role, overrides, correct });
    studyName.show(role === "study");
    studyName.control.placeholder = preview.study_names[0] ?? "";
    fill(
      more,
      el("summary", {}, "More reading options"),
      el("div", { class: "fields" }, controls.more),
    );
    const summary = role === "effects" ? "The effects of the matrix" : readingSummary(preview);
    fill(
      body,
      el("p", { class: "muted" }, summary),
      el("div", { class: "fields" }, studyName.element, controls.main),
      controls.rest,
      more,
    );
    body.ariaBusy = null;
    const successor = [...body.querySelectorAll("[name]")].find((one) => one.name === focused);
    more.open ||= more.contains(successor ?? null);
    successor?.focus();
    onChange();
  }

  return {
    element: upload.element,
    fileName: file.name,
    preview: () => preview,
    /** How the file reads by itself with no options, or undefined while it is being uploaded. */
    firstPreview: () => dataset?.preview,
    datasetId: () => dataset?.id,
    studyName: studyName.value,
    reference: () => ({
      id: upload.id(),
      ...(Object.keys(overrides).length > 0 && { read: overrides }),
    }),
    /** See `readingControls` for the roles. `others` are the datasets to choose the id with. */
    setRole(next, others) {
      if (next === role && others.join() === beside.join()) return;
      // An option may suit the old role alone.
      const changes = next === role ? [] : [role, next];
      if (changes.includes("effects")) overrides = {};
      if (changes.includes("study")) {
        delete overrides.orientation;
        if (overrides.p_columns?.length > 1) delete overrides.p_columns;
      }
      [role, beside] = [next, others];
      if (dataset) refresh();
    },
  };
}

// One file on its way to the service: its name, its progress, and a button that cancels or removes it.
import { button, el, fill } from "../common/dom.js";
import { bytes } from "../common/format.js";
import { errorBox, withCode } from "../results/messages.js";
import { upload } from "../service/api.js";
import { Problem } from "../service/http.js";
import { fieldGroup } from "./fields.js";

/** `onStored(dataset)` is called once the service has the file, unless it was removed before. */
export function fileUpload(file, { onStored, onRemove }) {
  const stop = new AbortController();
  const size = el("span", { class: "muted" });
  const state = el("div");
  const remove = button("", discard, { class: "small" });
  const heading = el("div", { class: "file-heading" }, el("h3", {}, file.name), size, remove);
  let dataset = null;
  let failed = false;

  function discard() {
    stop.abort();
    onRemove();
  }

  function labelButton(action) {
    Object.assign(remove, { textContent: action, ariaLabel: `${action} ${file.name}` });
  }

  async function start() {
    const bar = el("progress", {
      max: file.size || 1,
      value: 0,
      "aria-label": `Upload of ${file.name}`,
    });
    function onProgress(sent) {
      bar.value = sent;
      size.textContent = sent < file.size ? `${bytes(sent)} of ${bytes(file.size)}` : "Reading…";
    }
    failed = false;
    fill(state, bar);
    labelButton("Cancel");
    onProgress(0);
    try {
      dataset = await upload(file, { signal: stop.signal, onProgress });
      fill(state);
    } catch (error) {
      failed = true;
      fill(
        state,
        el("div", { class: "stack" }, errorBox(error), el("p", {}, button("Try again", start))),
      );
    }
    size.textContent = bytes(file.size);
    labelButton("Remove");
    if (dataset && !stop.signal.aborted) onStored(dataset);
  }

  start();
  return {
    element: el("section", { class: "file", "aria-label": file.name }, heading, state),
    /** The stored dataset's id. A study is never left out silently, so this throws without one. */
    id() {
      if (dataset) return dataset.id;
      const detail = failed
        ? "was not uploaded. Try it again, or remove it."
        : "is still being uploaded. Wait for it.";
      throw new Problem({ title: "A file is not ready", detail: `${file.name} ${detail}` });
    },
  };
}

/** A button that opens the browser's file chooser. */
export function fileChooser(label, onFiles, { multiple, style }) {
  const input = el("input", { type: "file", multiple, hidden: true });
  input.addEventListener("change", () => {
    onFiles([...input.files]);
    // Otherwise the same file could not be chosen again.
    input.value = "";
  });
  return [button(label, () => input.click(), { class: style }), input];
}

/** The control for an option whose value is a file. While it is shown, it needs one. */
export function fileField({ title, help }) {
  const slot = el("div");
  const chooser = fileChooser("Choose a file", choose, { multiple: false });
  let chosen = null;

  function choose([file]) {
    chosen = file ? fileUpload(file, { onStored() {}, onRemove: () => choose([]) }) : null;
    fill(slot, chosen?.element ?? chooser);
    slot.querySelector("button").focus();
  }

  fill(slot, chooser);
  return fieldGroup(title, [slot, el("small", {}, withCode(help))], () => {
    if (chosen) return { id: chosen.id() };
    throw new Problem({ title: "A file is missing", detail: `Choose one under “${title}”.` });
  });
}

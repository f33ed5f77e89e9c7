// What the two forms share: submitting, showing a refusal, and the same request as curl.
import { button, el, fill } from "../common/dom.js";
import { errorBox } from "../results/messages.js";
import { post } from "../service/api.js";
import { showCurl } from "../service/curl.js";

/** `kind` is "analyses" or "simulations". `request()` gives a `model`, or throws why it cannot. */
export function jobForm({ kind, model, action, curlExplanation, request }, ...content) {
  const failure = el("div");
  const submit = el("button", { class: "primary" }, action);
  const curl = button("Copy as curl", () => {
    if (form.reportValidity()) attempt(() => showCurl(curlExplanation, `v1/${kind}`, request()));
  });
  const actions = el("div", { class: "row actions" }, submit, curl);
  const form = el("form", { class: "card", onsubmit, oninput: clear }, content, failure, actions);
  // The browser cannot point at a faulty field inside a closed section.
  form.addEventListener(
    "invalid",
    ({ target }) => target.closest("details")?.setAttribute("open", ""),
    true,
  );

  function clear() {
    fill(failure);
  }

  async function attempt(step) {
    clear();
    try {
      await step();
    } catch (error) {
      fill(failure, errorBox(error, model));
      failure.scrollIntoView({ block: "nearest" });
    }
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (submit.ariaDisabled) return;
    Object.assign(submit, { ariaDisabled: "true", textContent: "Starting…" });
    await attempt(async () => {
      const job = await post(`v1/${kind}`, request());
      location.hash = `#/${kind}/${job.id}`;
    });
    Object.assign(submit, { ariaDisabled: null, textContent: action });
  }

  return { element: form, submit, clear };
}

// Any job's screen: its progress until it ends, and then its result or why there is none.
import { copyButton } from "../common/clipboard.js";
import { button, el, fill } from "../common/dom.js";
import { clockTime, moment, words } from "../common/format.js";
import { fieldOf } from "../common/schemas.js";
import { errorBox } from "../results/messages.js";
import { call, get, post } from "../service/api.js";
import { serviceInfo } from "../service/contract.js";
import { deleteIfConfirmed } from "./deletion.js";

const POLL_MS = { first: 150, slowest: 1000 };

/**
 * `path` is the job's in the API, `form` has the `link` and `model` of its form, `results(job)`
 * shows it once it has succeeded, and `signal` aborts when the user leaves.
 */
export function jobView({ path, untitled, form, results, signal }) {
  const title = el("h1", {}, untitled);
  const dates = el("p", { class: "muted" });
  const actions = el("div", { class: "row" });
  const failure = el("div");
  const body = el("div", { class: "stack" });
  const report = (error) => signal.aborted || fill(failure, errorBox(error));
  const progress = progressCard(() =>
    post(`${path}/cancel`).catch((error) => error.status === 409 || report(error)),
  );
  const back = el("a", { class: "button small", href: form.link }, "Back to the form");
  const share = copyButton("Copy link", () => location.href, "small");
  const remove = button("Delete", () => removeJob().catch(report), { class: "small" });
  const keep = el("input", { type: "checkbox", onchange: () => changeKeep().catch(report) });
  const keeping = el(
    "label",
    { class: "choice screen-only muted" },
    keep,
    fieldOf("Analysis", "keep").title,
  );

  async function changeKeep() {
    const wanted = keep.checked;
    keep.checked = !wanted;
    showDates(await (await call(path, { method: "PATCH", json: { keep: wanted } })).json());
  }

  function showDates(job) {
    dates.textContent = describeDates(job);
    keep.checked = job.keep;
    keeping.hidden = !serviceInfo().retention_days;
  }

  async function removeJob() {
    const consequence =
      "Its link will stop working. Uploaded files stay, and can be deleted under Recent.";
    if (await deleteIfConfirmed(path, title.textContent, consequence)) location.replace("#/recent");
  }

  function show(job) {
    title.textContent = job.name ?? untitled;
    document.title = `${title.textContent} · CoFilter`;
    showDates(job);
    const isActive = ["queued", "running"].includes(job.status);
    remove.hidden = isActive;
    if (!actions.hasChildNodes()) fill(actions, keeping, back, share, remove);
    if (isActive) {
      progress.show(job);
      if (!progress.element.isConnected) fill(body, progress.element);
      return false;
    }
    fill(body, job.status === "succeeded" ? results(job) : withoutResult(job, form.model));
    if (document.activeElement === document.body) title.focus({ preventScroll: true });
    return true;
  }

  follow(path, signal, show, (error) => fill(failure, error && errorBox(error))).catch(report);
  const header = el("header", { class: "spread" }, el("div", {}, title, dates), actions);
  return el("div", { class: "stack" }, header, failure, body);
}

/** Polls until `show(job)` says that it has ended. The job outlives a restart, so this does too. */
async function follow(path, signal, show, showOutage) {
  let outage = null;
  for (let pause = POLL_MS.first; ; pause = Math.min(pause * 1.3, POLL_MS.slowest)) {
    const { job, error } = await get(path, signal).then(
      (job) => ({ job }),
      (error) => ({ error }),
    );
    if (error && ![502, 503, 504].includes(error.status)) throw error;
    if (Boolean(error) !== Boolean(outage)) showOutage(error);
    outage = error;
    if (job && show(job)) return;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

function describeDates({ created_at: created, expires_at: expires, keep, tags }) {
  const parts = [
    `Submitted ${moment(created)}`,
    keep ? "kept until you delete it" : expires && `will be deleted on ${moment(expires)}`,
    ...tags,
  ];
  return parts.filter(Boolean).join(" · ");
}

function progressCard(cancel) {
  const stage = el("h2", { role: "status" });
  const share = el("span", { class: "muted" });
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const seen = el("p", { class: "muted" });
  const advice = el(
    "p",
    { class: "muted" },
    "You can close this page. The job goes on, and stays under Recent.",
  );
  return {
    element: el(
      "section",
      { class: "card" },
      el("div", { class: "spread" }, stage, share),
      bar,
      seen,
      advice,
      button("Cancel", cancel),
    ),
    show({ status, progress, worker_seen_at: seenAt }) {
      const text = status === "queued" ? "Waiting for a worker" : words(progress.stage);
      // A screen reader announces each change.
      if (stage.textContent !== text) stage.textContent = text;
      seen.textContent = seenAt ? `Its worker was last seen at ${clockTime(seenAt)}.` : "";
      bar.value = progress.fraction;
      share.textContent = `${Math.floor(progress.fraction * 100)}%`;
    },
  };
}

function withoutResult({ status, error }, model) {
  if (status === "canceled") {
    return el(
      "section",
      { class: "card" },
      el("h2", { role: "status" }, "Canceled"),
      el("p", {}, "It was stopped before it had a result."),
    );
  }
  const advice =
    error.fault === "input"
      ? "The input or the options have to change. Go back to the form, correct them and run it again."
      : "The fault is the service's, not your input's. Run it again, and tell the operator if it persists.";
  return el(
    "section",
    { class: "card" },
    el("h2", {}, "Failed"),
    errorBox(error, model),
    el("p", {}, advice),
  );
}

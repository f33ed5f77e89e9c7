// The latest analyses and simulations, each with the link that reopens it, and the uploaded files.
import { button, card, el, fill, table } from "../common/dom.js";
import { MISSING, bytes, count, moment, words } from "../common/format.js";
import { nameOf } from "../common/names.js";
import { errorBox } from "../results/messages.js";
import { get } from "../service/api.js";
import { deleteIfConfirmed } from "./deletion.js";

const PAGE_SIZE = 20;
const EXPIRY = {
  title: "Expires",
  value: ({ keep, expires_at: expires }) => (keep ? "Never" : expires ? moment(expires) : MISSING),
};

export function recentView({ signal }) {
  return el(
    "div",
    { class: "stack" },
    el("h1", {}, "Recent"),
    listCard("Analyses", "analyses", signal, [
      ...jobColumns("analyses"),
      { title: "Method", value: ({ parameters }) => nameOf(parameters?.method) ?? MISSING },
      {
        title: "Discoveries",
        class: "wrapping",
        value: ({ results }) => results.map(finding).join("; ") || MISSING,
      },
    ]),
    listCard("Simulations", "simulations", signal, [
      ...jobColumns("simulations"),
      { title: "Design", value: (job) => design(job.parameters) },
    ]),
    listCard("Uploaded files", "datasets", signal, [
      { title: "Name", class: "id", value: label },
      { title: "Uploaded", value: (file) => moment(file.created_at) },
      EXPIRY,
      { title: "Size", class: "number", value: (file) => bytes(file.size) },
      { title: "Action", value: deleteButton },
    ]),
  );
}

function label({ name, id }) {
  return name ?? id.slice(0, 8);
}

function jobColumns(kind) {
  return [
    {
      title: "Name",
      class: "id",
      value: (job) => el("a", { href: `#/${kind}/${job.id}` }, label(job)),
    },
    { title: "Submitted", value: (job) => moment(job.created_at) },
    EXPIRY,
    {
      title: "Status",
      value: (job) => el("span", { class: `badge ${job.status}` }, words(job.status)),
    },
  ];
}

function finding({ r, n_discoveries: n }) {
  return r === null ? count(n) : `${count(n)} at r = ${r}`;
}

function design({ n_features: features, n_studies: studies, r }) {
  return `${count(features)} features × ${count(studies)} studies, r = ${r}`;
}

function deleteButton(file) {
  const control = button("Delete", onclick, {
    class: "small",
    "aria-label": `Delete ${label(file)}`,
  });
  const cell = el("div", { "aria-live": "polite" }, control);
  async function onclick() {
    try {
      file.deleted = await deleteIfConfirmed(
        `v1/datasets/${file.id}`,
        label(file),
        "Finished results stay.",
      );
      if (file.deleted) fill(cell, "Deleted");
    } catch (error) {
      fill(cell, control, el("div", { class: "wrapping" }, errorBox(error)));
    }
  }
  return file.deleted ? "Deleted" : cell;
}

function listCard(title, kind, signal, columns) {
  const list = el("div", {}, el("p", { class: "muted" }, "Loading…"));
  const more = button("Show older", load, { hidden: true });
  const rows = [];
  let query = `?limit=${PAGE_SIZE}`;

  async function load() {
    if (more.ariaDisabled) return;
    more.ariaDisabled = "true";
    try {
      const page = await get(`v1/${kind}${query}`, signal);
      rows.push(...page[kind]);
      fill(
        list,
        rows.length > 0 ? table(title, columns, rows) : el("p", { class: "muted" }, "None yet."),
      );
      // Behind a proxy the next page's host may be wrong, but its query is right.
      query = page.next_page && new URL(page.next_page).search;
      more.hidden = !query;
    } catch (error) {
      fill(list, errorBox(error));
    }
    more.ariaDisabled = null;
  }

  load();
  return card(title, list, more);
}

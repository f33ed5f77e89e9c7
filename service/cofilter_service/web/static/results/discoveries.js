// The discoveries: their table, folded by clump where there are clumps, or the nearest features.
import { button, card, el, fill, scrolling, table, tableRows } from "../common/dom.js";
import { fieldOf } from "../common/schemas.js";
import { clumpFold, clumpNote } from "./clumps.js";
import { columnKey, featureColumns, nameColumn, studyFields } from "./columns.js";
import { errorBox, messageList, withCode } from "./messages.js";
import { pageControls, searchBox } from "./paging.js";

export const NO_DISCOVERIES = "no_discoveries";
const MEMBERS_AT_ONCE = 25;

/** `onChoose(row)` hears that the user wants a closer look at a feature. */
export function discoveriesCard(analysis, result, host, onChoose) {
  const rows = result.n_discoveries > 0 ? result.discoveries : (result.nearest ?? []);
  const name = nameColumn(rows);
  const link = (row) => button(name.value(row), () => onChoose(row), { class: "link" });
  const columns = [{ ...name, value: link }, ...featureColumns(rows)];
  const perStudy = studyFields(rows);
  const withStudies = (field) => [...columns, ...studyColumns(analysis.input.study_names, field)];
  const key = rows.length > 0 && columnKey([...columns, ...perStudy]);
  if (result.n_discoveries === 0) {
    // There is one such note for each r that found nothing.
    const reasons = analysis.notes.filter(
      ({ code, message }) =>
        code === NO_DISCOVERIES && (result.r === null || message.startsWith(`At r = ${result.r},`)),
    );
    return card(
      "Discoveries",
      el("p", {}, "None at this level. That does not show that nothing replicates."),
      messageList("note", reasons, "Why nothing passed"),
      rows.length > 0 && [
        el("h3", {}, "The nearest features, which are not discoveries"),
        table("Nearest features", withStudies(perStudy[0]), rows),
      ],
      key,
      host.belowTable(result),
    );
  }
  const findPage = (query) => host.findPage(result, query);
  const { search, content } = discoveryTable(withStudies, perStudy, result.clumps, findPage);
  return el(
    "section",
    { class: "card", "aria-label": "Discoveries" },
    el("div", { class: "spread" }, el("h2", {}, "Discoveries"), name.name !== "index" && search),
    content,
    key,
    host.belowTable(result),
  );
}

function studyColumns(names, field) {
  return names.map((name, i) => ({
    title: el("span", { class: "clipped" }, name),
    help: `${name}: ${field.title}`,
    class: i === 0 ? "number study first" : "number study",
    value: (row) => field.value(row, i),
  }));
}

/** `findPage(query)` gives `{ discoveries, total }`, as the API's /discoveries does. */
function discoveryTable(withStudies, perStudy, clumps, findPage) {
  const query = { search: "", sort: "rank", order: "asc", offset: 0, limit: 10 };
  const [head, body, failure, meaning] = ["tr", "tbody", "div", "span"].map((tag) => el(tag));
  const pager = pageControls(query, update);
  const fold = el("input", {
    type: "checkbox",
    checked: Boolean(clumps),
    onchange: () => update(),
  });
  const chooser = el(
    "select",
    { "aria-label": "Shown for each study", onchange: setColumns, hidden: perStudy.length < 2 },
    perStudy.map((field) => el("option", {}, field.title)),
  );
  let columns;
  let latest = 0;

  function setColumns() {
    const field = perStudy[chooser.selectedIndex];
    columns = withStudies(field);
    fill(meaning, withCode(field.help));
    fill(
      head,
      columns.map((column) => header(column, query, update)),
    );
    update({ offset: query.offset });
  }

  async function update(change) {
    Object.assign(query, { offset: 0 }, change);
    const turn = (latest += 1);
    // A search has to reach the variants that are folded away.
    const isFolded = fold.checked && !query.search;
    body.ariaBusy = "true";
    const page = await findPage({ ...query, only_leads: isFolded || null }).catch((error) => ({
      error,
      discoveries: [],
      total: 0,
    }));
    // A slow answer to an earlier query must not replace a later one.
    if (turn !== latest) return;
    body.ariaBusy = null;
    fill(failure, page.error && errorBox(page.error));
    const lines = tableRows(columns, page.discoveries);
    fill(body, lines);
    if (isFolded) page.discoveries.forEach((lead, i) => addFold(lines[i], lead));
    pager.show(page, isFolded ? " clumps" : "");
    columns.forEach((column, i) => {
      head.children[i].ariaSort = column.name === query.sort ? `${query.order}ending` : null;
    });
  }

  function addFold(line, lead) {
    if (!(lead.clump_size > 1)) return;
    const findMembers = (offset) =>
      findPage({ ...query, clump: lead.clump_lead, offset, limit: MEMBERS_AT_ONCE });
    const onError = (error) => fill(failure, errorBox(error));
    line.firstChild.append(" ", clumpFold(line, lead, columns, findMembers, onError));
  }

  setColumns();
  const grid = el("table", { class: "discoveries" }, el("thead", {}, head), body);
  return {
    search: searchBox("Search the discoveries", (search) => update({ search })),
    content: [
      clumps && clumpNote(clumps, fold),
      scrolling("Table of discoveries", grid),
      failure,
      pager.element,
      el("p", { class: "muted" }, "The last columns are the studies. ", chooser, " ", meaning),
    ],
  };
}

function header({ name, title, help, class: style }, query, update) {
  const sortBy = () => {
    const reverse = query.sort === name && query.order === "asc";
    update({ sort: name, order: reverse ? "desc" : "asc" });
  };
  const isSortable = fieldOf("DiscoveryQuery", "sort").choices.includes(name);
  return el(
    "th",
    { scope: "col", class: style, title: help.replaceAll("`", "") },
    isSortable ? button(title, sortBy) : title,
  );
}

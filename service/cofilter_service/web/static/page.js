// The page's script: shows the screen that the address names.
import { el, fill } from "./common/dom.js";
import { prepareForPrinting } from "./common/printing.js";
import { errorBox } from "./results/messages.js";
import { loadContract, serviceInfo } from "./service/contract.js";
import { askForKey } from "./service/key-dialog.js";
import { analysisView } from "./views/analysis.js";
import { recentView } from "./views/recent.js";
import { simulateView } from "./views/simulate.js";
import { simulationView } from "./views/simulation.js";
import { startView } from "./views/start.js";

/** A form is built once, so that it keeps its files and values while a result is on the screen. */
function kept(view) {
  let element;
  return () => (element ??= view());
}

const ROUTES = [
  [/^\/?$/, kept(startView)],
  [/^\/simulate$/, kept(simulateView)],
  [/^\/recent$/, recentView],
  [/^\/analyses\/([\w-]+)$/, analysisView],
  [/^\/simulations\/([\w-]+)$/, simulationView],
  [
    /^/,
    () =>
      el(
        "div",
        { class: "stack" },
        el("h1", {}, "No such page"),
        el("a", { href: "#/" }, "Start an analysis"),
      ),
  ],
];

const main = document.querySelector("main");
let leaving = new AbortController();

function showScreen() {
  leaving.abort();
  leaving = new AbortController();
  const [path, query] = location.hash.slice(1).split("?");
  const [pattern, view] = ROUTES.find(([route]) => route.test(path));
  fill(
    main,
    view({ id: pattern.exec(path)[1], query: new URLSearchParams(query), signal: leaving.signal }),
  );
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${path || "/"}` ? "page" : null;
  }
  const heading = main.querySelector("h1");
  heading.tabIndex = -1;
  document.title = `${heading.textContent} · CoFilter`;
  return heading;
}

try {
  await loadContract();
  prepareForPrinting();
  const { version, retention_days: days } = serviceInfo();
  const retention = days
    ? `Files and results are deleted after ${days} days, unless you keep the result.`
    : "Files and results are kept until deleted.";
  document.getElementById("about").textContent = `CoFilter ${version}. ${retention}`;
  document
    .getElementById("api-key")
    .addEventListener("click", async () => (await askForKey()) && showScreen());
  addEventListener("hashchange", () => {
    showScreen().focus();
    scrollTo(0, 0);
  });
  showScreen();
} catch (error) {
  fill(main, errorBox(error));
}

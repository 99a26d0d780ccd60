// The tab with a graph's stored runs: open one, draw it over another, or go on with it.

import { classes, count, h, when } from "./dom.js";
import { waitingFor } from "./fields.js";
import { open } from "./files.js";
import { icon } from "./icons.js";
import { start } from "./running.js";
import { EARLIER, differenceText, storedRuns } from "./shown.js";
import { change, changeResults, fresh, state } from "./state.js";

const HEADINGS = ["Overlay", "Run", "How it differs from the graph", "What it holds", ""];

export function runsSheet() {
  const answer = storedRuns();
  if (!answer) return h("div.empty", null, waitingFor("Looking for stored runs"));
  if (answer.error) return h("div.sheet", null, h("p.fault", null, answer.error));
  if (!answer.value.length) {
    return h("div.empty", null, h("p.hint", null, "Every run of this graph will be listed here."));
  }
  return h(
    "div.sheet.runs",
    null,
    h(
      "table",
      null,
      h(
        "thead",
        null,
        h(
          "tr",
          null,
          HEADINGS.map((text) => h("th", null, text)),
        ),
      ),
      h("tbody", null, answer.value.map(row)),
    ),
    h(
      "p.hint",
      null,
      h(
        "button",
        { disabled: state.busy !== null, onclick: () => start("afresh", []) },
        icon("play"),
        "Start afresh",
      ),
      "Run adds to a stored run that equals the graph. This starts from zero, in a new folder.",
    ),
  );
}

function openRun(folder) {
  const overlays = state.results.overlays.filter((each) => each !== folder);
  changeResults({ folder, overlays, earlier: true });
  change({ tab: "Curves" });
}

function overlay(folder, isWanted) {
  const others = state.results.overlays.filter((each) => each !== folder);
  if (!state.results.folder) changeResults({ folder, earlier: true });
  else changeResults({ overlays: isWanted ? [...others, folder] : others });
}

function contents({ sweep, variants, frames: [least, most], complete }) {
  const frames = `${least < most ? `${least.toLocaleString("en")} to ` : ""}${count(most, "frame")}`;
  const parts = [variants > 1 && count(variants, "variant"), `${frames} a point`];
  return [
    sweep,
    h(
      "small",
      null,
      parts.filter(Boolean).join(", "),
      !complete && h("span.flag", null, "unfinished"),
    ),
  ];
}

function row(run) {
  const { folder, time, differences = [], problem, complete } = run;
  const isInView = folder === state.results.folder;
  const link = (text, title, onclick, disabled) =>
    h("button.link", { onclick, title, disabled, "aria-label": `${text} ${folder}` }, text);
  const results = { ...fresh().results, folder };
  const told = differences.slice(0, 4).map((each) => differenceText(each, true));
  return h(
    "tr",
    { "data-key": folder, class: classes(isInView && "current") },
    h(
      "td",
      null,
      h("input", {
        type: "checkbox",
        "aria-label": `Overlay ${folder}`,
        title: isInView ? "This run is in view" : "Draw it with the run in view",
        checked: isInView || state.results.overlays.includes(folder),
        disabled: isInView || Boolean(problem),
        onchange: ({ target }) => overlay(folder, target.checked),
      }),
    ),
    h("td", null, h("code", null, folder), h("small", null, when(time))),
    h(
      "td",
      { title: differences.map((each) => differenceText(each, true)).join("\n") || null },
      problem ? h("p.fault", null, problem) : told.map((text) => h("div", null, text)),
      differences.length > 4 && h("small", null, `and ${differences.length - 4} more`),
      !problem && !told.length && h("span.hint", null, "It equals the graph."),
    ),
    h("td", null, !problem && contents(run)),
    h(
      "td.actions",
      null,
      !problem && [
        link("Open", "Show its curves and tables", () => openRun(folder)),
        !complete &&
          !differences.some(({ here }) => here === EARLIER) &&
          link(
            "Continue",
            "Finish it as it was started",
            () => start("as stored", [folder]),
            state.busy !== null,
          ),
        differences.length > 0 &&
          link("Edit its graph", "Open the graph as this run had it", () =>
            open(`${folder}/run.json`, { results, folders: [folder], tab: "Curves" }),
          ),
      ],
    ),
  );
}

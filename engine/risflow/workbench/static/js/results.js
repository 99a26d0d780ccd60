// The tabs for a run's curves and tables, and the line that says how far it is.

import { legend, panels } from "./chart.js";
import { classes, count, h } from "./dom.js";
import { waitingFor } from "./fields.js";
import { icon } from "./icons.js";
import { askToExport, setKey } from "./plot-panel.js";
import { isRunning } from "./running.js";
import { curvesInView, differenceText, storedRuns, tablesInView } from "./shown.js";
import { change, changeResults, select, selected, state } from "./state.js";

const SIDE = 236;
const empty = (...parts) => h("div.empty", null, parts);

/** What stands in the place of a part that the answer lacks. */
function instead(answer, part) {
  if (answer?.value?.[part]) return null;
  if (answer?.error) return h("div.sheet", null, h("p.fault", null, answer.error));
  if (isRunning()) {
    return empty(waitingFor("Waiting for the first batch. A block's first use compiles it."));
  }
  if (state.results.folder && !answer) return empty(waitingFor("Reading the results"));
  const others = storedRuns()?.value?.length ?? 0;
  const text = answer
    ? "No point of this sweep has been run yet with these variants. Press Run."
    : "Run the graph, and its results appear here as the batches finish.";
  const onclick = () => change({ tab: "Runs" });
  return empty(
    h("p.hint", null, text),
    others > 0 && h("button.link", { onclick }, `See its ${count(others, "stored run")}`),
  );
}

/** A run that fails leaves the last curves where they are. */
const failure = () => state.run?.error && h("p.fault.failure", { role: "alert" }, state.run.error);

export function curves(width, height) {
  const answer = curvesInView();
  const body = instead(answer, "chart") ?? [
    panels(answer.value.chart.panels, width - SIDE - 16, height - 10 - (failure() ? 64 : 0)),
    h("div.beside", { style: `width: ${SIDE}px` }, controls(answer.value)),
  ];
  return h(
    "div.results",
    { class: classes(answer?.stale && "renewing") },
    failure(),
    h("div.curves", null, body),
  );
}

function controls({ plots, plot, chart, held, problems }) {
  const option = (wanted, unit) => (text, index) =>
    h(
      "option",
      { value: text, selected: text === wanted },
      index && unit ? `${text} ${unit}` : text,
    );
  const toggle = ({ key, by }) => {
    const others = chart.hidden.filter((each) => !by.includes(each));
    setKey(plot, "hide", by.length ? others : [...others, key]);
  };
  const isOpen = selected("plot") !== null;
  return [
    h(
      "select",
      { "aria-label": "Plot", onchange: ({ target }) => changeResults({ plot: target.value }) },
      plots.map(option(plot)),
    ),
    h(
      "div.buttons",
      null,
      h(
        "button",
        {
          class: classes(Object.keys(problems).length && "faulty"),
          "aria-pressed": `${isOpen}`,
          title: "Its metric, axes, ranges and overlays",
          onclick: () => (isOpen ? select(null) : select("plot", "")),
        },
        "Edit",
      ),
      h("button", { onclick: askToExport, title: "Save this plot" }, icon("download"), "Export"),
    ),
    held.map(({ name, label, unit, texts, text }) =>
      h(
        "label.held",
        { "data-key": name },
        h("span", null, label),
        h(
          "select",
          { onchange: ({ target }) => setKey(plot, `at ${name}`, target.value) },
          texts.map(option(text, unit)),
        ),
      ),
    ),
    legend(chart, toggle),
  ];
}

function table({ title, keys, header, lines }) {
  const row = (cells, headings) =>
    h(
      "tr",
      null,
      cells.map((cell, index) => h(index < headings ? "th" : "td", null, cell)),
    );
  return h(
    "div.table",
    null,
    title && h("h3", null, title),
    lines.length > 0 &&
      h(
        "table",
        null,
        h("thead", null, row(header, Infinity)),
        h(
          "tbody",
          null,
          lines.slice(0, 500).map((cells) => row(cells, keys)),
        ),
      ),
    lines.length > 500 && h("p.hint", null, "results.csv holds the rest."),
  );
}

export function tables() {
  const answer = tablesInView();
  const part = (each) => (typeof each === "string" ? h("p.hint", null, each) : table(each));
  const body =
    instead(answer, "tables") ?? h("div.sheet.tables", null, answer.value.tables.map(part));
  return h("div.results", { class: classes(answer?.stale && "renewing") }, failure(), body);
}

/** Why the results in view are not what Run would give. */
function caveat({ differences, is_short }) {
  const title = differences.map((each) => differenceText(each, true)).join("\n");
  const more = differences.length > 1 ? `${differences.length} differences: ` : "";
  if (differences.length) {
    return h("span.flag", { title }, `Measured with ${more}${differenceText(differences[0])}`);
  }
  if (state.results.earlier) return h("span.flag", null, "A stored run, with all its points");
  return is_short && !isRunning() && h("span.flag", null, "Measured with other points or frames");
}

export function runStatus() {
  const { folder } = state.results;
  const answer = state.tab === "Tables" ? tablesInView() : curvesInView();
  const facts = answer?.value;
  const isOwn = isRunning() || state.run?.error || state.run?.folder === folder;
  const run = (isOwn && state.run) || (facts && { status: facts.complete ? "done" : "stopped" });
  if (!run) return null;
  const done = `${Math.floor(100 * run.share)} %`;
  const word = {
    running: run.stopping ? "Stopping" : done,
    done: "Done",
    stopped: run.share ? `Stopped at ${done}` : "Stopped",
    failed: "Failed",
  }[run.status];
  const isInView = !run.started || run.folder === folder;
  const parts = [
    word,
    isInView && facts?.frames && count(facts.frames, "frame"),
    run.seconds && `${Math.round(run.seconds)} s`,
    isInView && folder,
  ];
  const isSettled = !folder || (answer && !answer.stale);
  return h(
    "div.status",
    { class: isSettled || isRunning() ? run.status : null },
    facts && caveat(facts),
    isRunning() && h("progress", { value: run.share, "aria-label": "Progress" }),
    h("span", null, parts.filter(Boolean).join(" · ")),
  );
}

// The tabs for a run's curves and tables, and the line that says how far it is.

import { chart } from "./chart.js";
import { count, h } from "./dom.js";
import { waitingFor } from "./fields.js";
import { isRunning } from "./running.js";
import { change, state } from "./state.js";

let plot = null;

function instead() {
  const { run } = state;
  if (run?.error) return h("div.sheet", null, h("p.fault", null, run.error));
  if (run?.charts) return null;
  if (isRunning())
    return h(
      "div.empty",
      null,
      waitingFor("Waiting for the first batch. A block's first use compiles it."),
    );
  return h(
    "div.empty",
    null,
    h("p.hint", null, "Run the graph, and its results appear here as the batches finish."),
  );
}

export function curves(width, height) {
  const names = Object.keys(state.run?.charts ?? {});
  const shown = names.includes(plot) ? plot : names[0];
  const choose = (name) => () => {
    plot = name;
    change();
  };
  const chooser =
    names.length > 1 &&
    h(
      "div.plots",
      { role: "group", "aria-label": "Plots" },
      names.map((name) =>
        h(
          "button",
          { "aria-pressed": `${name === shown}`, title: name, onclick: choose(name) },
          name,
        ),
      ),
    );
  return (
    instead() ??
    h(
      "div.curves",
      null,
      chooser,
      shown && chart(state.run.charts[shown], width - (chooser ? 130 : 20), height - 14),
    )
  );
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

export const tables = () =>
  instead() ??
  h(
    "div.sheet.tables",
    null,
    state.run.tables.map((part) =>
      typeof part === "string" ? h("p.hint", null, part) : table(part),
    ),
  );

export function runStatus() {
  const { run } = state;
  if (!run) return null;
  const done = `${Math.floor(100 * run.share)} %`;
  const word = {
    running: run.stopping ? "Stopping" : done,
    done: "Done",
    stopped: `Stopped at ${done}; press Run to go on`,
    failed: "Failed",
  }[run.status];
  const facts = [
    word,
    run.frames && count(run.frames, "frame"),
    run.seconds && `${Math.round(run.seconds)} s`,
    run.folder,
  ];
  return h(
    "div.status",
    { class: run.status },
    run.text !== state.file.text && h("span.flag", null, "From before your last edit"),
    isRunning() && h("progress", { value: run.share, "aria-label": "Progress" }),
    h("span", null, facts.filter(Boolean).join(" · ")),
  );
}

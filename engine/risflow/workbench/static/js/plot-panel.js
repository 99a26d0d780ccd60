// The side panel for the plot in view, and the way to its files.

import { ask, complain, toast } from "./dialogs.js";
import { h } from "./dom.js";
import { edit } from "./editing.js";
import { field, page, section } from "./fields.js";
import { icon } from "./icons.js";
import { download, question } from "./server.js";
import { curvesInView, shown } from "./shown.js";
import { changeResults, state } from "./state.js";

const dataFiles = question("data_files");
const KINDS = {
  pdf: "PDF",
  svg: "SVG",
  png: "PNG",
  csv: "CSV, the numbers as a table",
  tex: "pgfplots, a .tex file and its table in a ZIP",
};
const STYLES = { ieee: "Journal: one IEEE column", screen: "Screen: slides and notes" };
let exported = { kind: "pdf", style: "ieee" };

const setForm = (plot, form) => changeResults({ forms: { ...state.results.forms, [plot]: form } });

export const setKey = (plot, key, text) =>
  setForm(plot, { ...state.results.forms[plot], [key]: text });

export function plotPanel() {
  const answer = curvesInView();
  const frame = (...body) =>
    page("plot", h("h2", null, `Plot ${answer?.value?.plot ?? ""}`), null, body);
  if (!answer?.value?.chart) {
    return frame(h("div.about", null, h("p.hint", null, "This shows once there are curves.")));
  }
  const { plot, texts, problems, choices, changes, axis, is_map } = answer.value;
  const form = state.results.forms[plot] ?? {};
  const textOf = (key) => form[key] ?? texts[key];

  function entry(key, label, help, { list = [], ...more } = {}) {
    const facts = { name: `plot ${key}`, label, text: textOf(key), help, choices: [], ...more };
    const { [key]: _, ...others } = form;
    return field(facts, (text) => setKey(plot, key, text), {
      reset: key in form && (() => setForm(plot, others)),
      problem: key in form && problems[key],
      list,
    });
  }
  const among = (pairs, usual) => ({
    choices: pairs.map(([name]) => name),
    labels: Object.fromEntries(pairs),
    default: usual,
  });
  const yesOrNo = (usual) =>
    among(
      [
        ["true", "yes"],
        ["false", "no"],
      ],
      usual,
    );
  const metrics = [
    ...choices.y,
    ...(choices.y.some(([n]) => n === textOf("y")) ? [] : [[textOf("y"), textOf("y")]]),
  ];
  const range = { default: "automatic" };
  const mayKeep = Object.keys(changes).length > 0 && !Object.keys(problems).length && !answer.stale;
  return frame(
    section(
      "What it shows",
      {},
      entry("y", "metric", "", { ...among(metrics), other: "Several, with commas…" }),
      entry("x", "against", "", { ...among(choices.x, "automatic"), other: null }),
      choices.iterations > 0 &&
        entry("iterations", "iterations", `A curve for each, as 1, ${choices.iterations}`, {
          default: "the last",
        }),
      choices.grid && entry("heat_map", "heat map", "", { ...yesOrNo(), other: null }),
      !is_map && entry("intervals", "intervals", "", { ...yesOrNo(), other: null }),
    ),
    section(
      "Axes",
      { aside: "ranges are typed as LOW, HIGH" },
      !is_map && entry("x_range", "x range", "", range),
      entry("y_range", is_map ? "colour range" : "y range", "", range),
      entry("log", "logarithmic", "", { ...yesOrNo("automatic"), other: null }),
    ),
    section(
      "Overlays",
      { aside: "a semicolon parts several" },
      entry("points", "file", "A CSV file of x and y, as Paper = fig3.csv", {
        list: dataFiles({}, { version: state.resultChanges })?.value,
      }),
      entry("formula", "formula", `An expression of $${axis}, as Theory = 2 * $${axis}`),
      entry("theory", "theory", "With true, simulations are markers on the formula's line.", {
        default: "false",
      }),
    ),
    section(
      "Texts",
      { open: false },
      entry("title", "title", "", range),
      entry("x_label", "x label", "", range),
      entry("y_label", "y label", "", range),
    ),
    h(
      "div.about.buttons",
      null,
      h("button.primary", { onclick: askToExport }, icon("download"), "Export"),
      h(
        "button",
        {
          disabled: !mayKeep,
          title: "Write these choices into the graph's plots, so that every run draws them",
          onclick: () => keepInGraph(plot, changes),
        },
        "Keep in the graph",
      ),
      h(
        "button",
        { disabled: !Object.keys(form).length, onclick: () => setForm(plot, {}) },
        "Reset",
      ),
    ),
  );
}

function keepInGraph(name, changes) {
  const late = () => ({
    results: { ...state.results, forms: { ...state.results.forms, [name]: {} } },
  });
  return edit("set_plot", { name, changes }, { late });
}

export function askToExport() {
  const menu = (label, name, texts) =>
    h(
      "label.ask",
      null,
      label,
      h(
        "select",
        { name },
        Object.entries(texts).map(([value, text]) =>
          h("option", { value, selected: value === exported[name] }, text),
        ),
      ),
    );
  const hint = h("p.hint", null, "The style is that of the pictures. Your browser saves the file.");
  const body = [menu("Format", "kind", KINDS), menu("Style", "style", STYLES), hint];
  return ask("Export the plot", body, ["Export"], ({ kind, style }) => {
    exported = { kind, style };
    return saveFile("figure", { shown: shown(), kind, style });
  });
}

export const saveFile = (name, parameters) =>
  download(name, parameters).then(
    (file) => toast(`Exported ${file}.`) ?? true,
    (error) => complain(error.message),
  );

// The side panel while nothing is selected: the sweep, the run, the variants and the parameters.

import { ask } from "./dialogs.js";
import { classes, count, h } from "./dom.js";
import { edit, look } from "./editing.js";
import { field, line, section, setValue } from "./fields.js";
import { icon, iconButton } from "./icons.js";
import { select, state } from "./state.js";

const adder = (text, onclick) => h("button.quiet", { onclick }, icon("plus"), text);
const asked = (label, name, more) =>
  h(
    "label.ask",
    null,
    label,
    h("input", { name, required: true, spellcheck: "false", autocomplete: "off", ...more }),
  );

export function graphPanel() {
  const { view, variant } = state;
  const title = variant ? view.variants.find(({ name }) => name === variant)?.label : view.title;
  const setting = (facts) =>
    field(facts, (text, options) => edit("set_setting", { name: facts.name, text }, options));
  const running = view.variants.filter(({ runs }) => runs).length;
  const groups = Object.keys(view.groups);
  return h(
    "div.body",
    { "data-key": `graph ${state.file.source}` },
    view.description && section("About", {}, h("p.description", null, view.description)),
    groups.length > 0 && section("Parts that swap whole", {}, groups.map(groupRow)),
    section("Sweep", {}, view.sweep.map(sweep), adder("Sweep a parameter", addSweep)),
    section(
      "Run",
      { aside: variant && `in ${title || variant}` },
      view.settings.slice(0, 2).map(setting),
      section("More settings", { open: false }, view.settings.slice(2).map(setting)),
    ),
    section(
      "Variants",
      { aside: view.variants.length > 0 && `${running} of ${view.variants.length} run` },
      view.variants.map(variantRow),
      adder("New variant", addVariant),
    ),
    section(
      "Parameters",
      { aside: variant && `in ${title || variant}` },
      view.parameters.map(parameter),
      adder("New parameter", addParameter),
    ),
    section(
      variant ? "Label" : "Title",
      {},
      line("the title", title ?? "", (text, options) => edit("set_title", { text }, options), {
        class: "wide",
        "aria-label": variant ? "Label" : "Title",
        placeholder: variant ? "Its label in legends" : "A title",
      }),
    ),
  );
}

const groupRow = (name) =>
  h(
    "div.row",
    { "data-key": name },
    h("label", null, h("span", null, name)),
    h(
      "button.link",
      { "aria-label": `Swap the ${name}`, onclick: () => select("group", name) },
      "Swap…",
    ),
  );

function sweep({ name, text, unit, points }) {
  const help = points.length
    ? `${count(points.length, "point")}, typed as FROM:STEP:TO or A, B, C`
    : "";
  const facts = { name: `sweep ${name}`, label: name, text, unit, help, choices: [], is_own: true };
  return field(facts, (typed, options) => edit("set_sweep", { name, text: typed }, options));
}

function addSweep() {
  const names = state.view.sweepable.filter(
    (name) => !state.view.sweep.some((each) => each.name === name),
  );
  ask(
    "Sweep a parameter",
    [
      asked("Parameter", "name", {
        list: "sweepable",
        autofocus: true,
        placeholder: "snr_db or block.parameter",
      }),
      h(
        "datalist",
        { id: "sweepable" },
        names.map((value) => h("option", { value })),
      ),
      asked("Points", "text", { placeholder: "0:2:10 or 1, 2, 4" }),
    ],
    ["Sweep"],
    ({ name, text }) => edit("set_sweep", { name: name.trim(), text }),
  );
}

function variantRow({ name, label, runs }) {
  const choose = ({ target }) => edit("choose_variant", { name, runs: target.checked });
  const isShown = name === state.variant;
  return h(
    "div.row",
    { "data-key": name, class: classes(isShown && "current") },
    h(
      "label",
      { title: name },
      h("input", { type: "checkbox", checked: runs, onchange: choose }),
      h("span", null, label || name),
    ),
    h(
      "button.link",
      {
        "aria-label": `${isShown ? "Leave" : "Show"} ${name}`,
        onclick: () => look({ variant: isShown ? "" : name }),
      },
      isShown ? "Leave" : "Show",
    ),
    iconButton("bin", `Remove the variant ${name}`, () => edit("remove_variant", { name })),
  );
}

function addVariant() {
  const hint = h(
    "p.hint",
    null,
    "It starts as the diagram in view. What you then change gives one more curve.",
  );
  ask("New variant", [asked("Name", "name", { autofocus: true }), hint], ["Add"], (answer) => {
    const name = answer.name.trim();
    return edit("add_variant", { name }, { after: () => ({ variant: name }) });
  });
}

function parameter(facts) {
  const isSwept = state.view.sweep.some(({ name }) => name === facts.name);
  return [
    facts.heading && h("p.heading", { "data-key": facts.name }, facts.heading),
    field(facts, (text, options) => setValue(facts.name, text, options), {
      remark: isSwept && "the sweep overrides it",
    }),
  ];
}

function addParameter() {
  ask(
    "New parameter",
    [
      asked("Name", "name", { autofocus: true, placeholder: "snr_db" }),
      asked("Value", "text"),
      h("p.hint", null, "A block's value can then use it, as in from_db(-$snr_db)."),
    ],
    ["Add"],
    ({ name, text }) => edit("add_parameter", { name: name.trim(), text }),
  );
}

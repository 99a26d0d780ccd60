// The parts of which the side panel's forms are made.

import { faults } from "./checks.js";
import { classes, h } from "./dom.js";
import { edit } from "./editing.js";
import { iconButton } from "./icons.js";
import { change, select } from "./state.js";
import { takeBack, textInput, typedInto } from "./typing.js";

const OTHER = "\u0000";
/** The field whose list of choices has given way to typing. */
let typedInstead = null;

export const setValue = (name, text, options) => edit("set_value", { name, text }, options);

function control(facts, commit, slot, list) {
  const { name, text, choices, labels = {}, default: usual, other = "An expression…" } = facts;
  const id = `field ${name}`;
  const isTyped = typedInstead === name || typedInto(slot);
  if (!choices.length || (text && !choices.includes(text)) || isTyped) {
    const more = { id, placeholder: usual, onblur: () => (typedInstead = null) };
    return [
      textInput({ slot, name, value: text }, commit, {
        ...more,
        class: usual === "required" && !text && "required",
        list: list.length > 0 && `for ${id}`,
      }),
      list.length > 0 &&
        h(
          "datalist",
          { id: `for ${id}` },
          list.map((value) => h("option", { value })),
        ),
    ];
  }
  async function onchange({ target }) {
    if (target.value !== OTHER) return commit(target.value);
    typedInstead = name;
    await change();
    return document.getElementById(id).focus();
  }
  const option = (value, label = value) => h("option", { value, selected: value === text }, label);
  return h(
    "select",
    { id, onchange, class: !text && "unset" },
    usual && option("", usual === "automatic" ? usual : `${usual} (default)`),
    choices.map((each) => option(each, labels[each])),
    other && option(OTHER, other),
  );
}

/** A long name goes on in the next line after one of its underscores. */
const breakable = (name) => name.split(/(?<=_)/).map((part) => [part, h("wbr")]);

/** An edit to a value reaches the variants that follow, but for those with a value of their own. */
function reachOf({ shadows = [] }) {
  const names = shadows.length > 2 ? `${shadows.length} variants` : shadows.join(" and ");
  return shadows.length > 0 && `not for ${names}`;
}

/**
 * `commit` takes the text and the options of an edit. `reset` takes a written value out, or brings
 * the saved one back. `list` has suggestions.
 */
export function field(facts, commit, options = {}) {
  const { reset = facts.is_own && (() => commit("")), tip, remark, problem, list = [] } = options;
  const slot = facts.name.startsWith("sweep ") ? `the sweep of ${facts.label}` : facts.label;
  const typed = typedInto(slot);
  const found = faults().filter(
    (fault) => fault.field === facts.name || fault.causes?.includes(facts.name),
  );
  const wrong = typed?.error?.replace(`${facts.label}: `, "") || problem || found[0]?.message;
  const help = [facts.value && `= ${facts.value}`, remark, facts.help || facts.kind, reachOf(facts)]
    .filter(Boolean)
    .join(" · ");
  const back = facts.saved
    ? `Set ${facts.label} back to ${facts.saved}`
    : `Take this value of ${facts.label} out`;
  const button = typed?.error
    ? iconButton("close", "Take back what you typed", () => takeBack(slot), { tabindex: -1 })
    : reset && iconButton("reset", back, reset, { tabindex: -1 });
  return h(
    "div.field",
    { "data-key": slot, class: classes(wrong && "faulty"), title: tip || null },
    h("label", { for: `field ${facts.name}` }, breakable(facts.label)),
    h(
      "span.control",
      null,
      control(facts, commit, slot, list),
      facts.unit && h("span.unit", null, facts.unit),
    ),
    button,
    wrong
      ? faultList([{ message: wrong }])
      : help && h("p.help", { title: facts.shadows?.join("\n") || null }, help),
  );
}

/** A line of text without a label, and below it why it was refused. */
export const line = (slot, value, commit, more) => [
  textInput({ slot, value }, commit, more),
  typedInto(slot)?.error && faultList([{ message: typedInto(slot).error }]),
];

export const faultList = (found) => found.map(({ message }) => h("p.fault", null, message));

export const section = (title, { open = true, aside } = {}, ...body) =>
  h(
    "details",
    { open, "data-key": title },
    h("summary", null, title, aside && h("span.aside", null, aside)),
    body,
  );

/** The frame of the panel for a block, a wire or a loop. */
export const page = (key, title, buttons, ...body) => [
  h(
    "div.head",
    { "data-key": `head ${key}` },
    iconButton("back", "Back to the graph", () => select(null), { keys: "Esc" }),
    title,
    buttons,
  ),
  h("div.body", { "data-key": key }, body),
];

export const waitingFor = (text) => h("p.hint.waiting", null, h("span.spinner"), text);

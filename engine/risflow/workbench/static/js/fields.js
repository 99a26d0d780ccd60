// The parts of which the side panel's forms are made.

import { faults } from "./checks.js";
import { classes, h } from "./dom.js";
import { edit } from "./editing.js";
import { iconButton } from "./icons.js";
import { change, select } from "./state.js";

const OTHER = "\u0000";
/** The field whose list of choices has given way to typing. */
let typedInstead = null;

export const setValue = (name, text) => edit("set_value", { name, text });

/** A line of text that counts once it is left or entered. Escape takes it back. */
export function textInput(value, commit, more) {
  return h("input", {
    value,
    spellcheck: "false",
    autocomplete: "off",
    onchange: async ({ target }) => {
      const text = target.value;
      await commit(text);
      if (target.value === text) target.value = target.defaultValue;
    },
    onkeydown: ({ key, target }) => void (key === "Escape" && (target.value = target.defaultValue)),
    ...more,
  });
}

function control({ name, text, choices, default: usual }, commit, id) {
  if (!choices.length || (text && !choices.includes(text)) || typedInstead === name) {
    const required = usual === "required" && !text;
    return textInput(text, commit, {
      id,
      placeholder: usual,
      class: required && "required",
      onblur: () => (typedInstead = null),
    });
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
    usual && option("", `${usual} (default)`),
    choices.map((each) => option(each)),
    option(OTHER, "An expression…"),
  );
}

/** A long name goes on in the next line after one of its underscores. */
const breakable = (name) => name.split(/(?<=_)/).map((part) => [part, h("wbr")]);

/** `commit` takes the text. `mayGo` offers to take a written value out. */
export function field(facts, commit, { mayGo = facts.is_own, tip = "", remark = "" } = {}) {
  const id = `field ${facts.name}`;
  const found = faults().filter(
    (fault) => fault.field === facts.name || fault.causes?.includes(facts.name),
  );
  const help = [facts.value && `= ${facts.value}`, remark, facts.help || facts.kind]
    .filter(Boolean)
    .join(" · ");
  return h(
    "div.field",
    { "data-key": id, class: classes(found.length && "faulty"), title: tip || null },
    h("label", { for: id }, breakable(facts.label)),
    h(
      "span.control",
      null,
      control(facts, commit, id),
      facts.unit && h("span.unit", null, facts.unit),
    ),
    mayGo &&
      iconButton("reset", `Take this value of ${facts.label} out`, () => commit(""), {
        tabindex: -1,
      }),
    found.length ? faultList(found.slice(0, 1)) : help && h("p.help", null, help),
  );
}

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

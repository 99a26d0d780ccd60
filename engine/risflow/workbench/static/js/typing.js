// What is typed into a field stays there, through repaints and reloads, until the graph takes it.

import { byId, classes, h } from "./dom.js";
import { inTurn, look } from "./editing.js";
import { keep } from "./keeping.js";
import { change, state } from "./state.js";

/** By the new name of a block, the one that its panel was made under. */
const firstNames = new Map();

/** It outlasts a rename, so that the panel's fields, and the focus in them, do too. */
export const panelKey = ({ kind, id } = state.selection ?? { kind: "graph", id: "" }) =>
  `${kind} ${(kind === "block" && firstNames.get(id)) || id}`;

/** The changes to the state with which it follows a rename. */
export function renamed(from, to) {
  firstNames.set(to, firstNames.get(from) ?? from);
  const follow = (each) =>
    each?.kind === "block" && each.id === from ? { ...each, id: to } : each;
  const typed = Object.entries(state.typed).map(([key, each]) => [
    key,
    { ...each, selection: follow(each.selection) },
  ]);
  return { selection: follow(state.selection), typed: Object.fromEntries(typed) };
}

const keyOf = (slot) => `${state.variant}/${panelKey()}/${slot}`;
export const typedInto = (slot) => state.typed[keyOf(slot)];
/** Those of the graph's fields. A plot's form holds up no run. */
export const unentered = () =>
  Object.entries(state.typed).filter(([, { selection }]) => selection?.kind !== "plot");

export function forget(key) {
  const { [key]: _, ...typed } = state.typed;
  change({ typed });
}

export const takeBack = (slot) => forget(keyOf(slot));

/** Go to a field that holds such a text. */
export async function showTyped(key = Object.keys(state.typed).at(-1)) {
  if (!state.typed[key]) return undefined;
  const { variant, selection } = state.typed[key];
  await (variant === state.variant ? change({ selection }) : look({ variant, selection }));
  await change();
  const input = [...byId("panel").querySelectorAll("input")].find((i) => i.dataset.typed === key);
  for (const details of byId("panel").querySelectorAll("details")) {
    details.open ||= details.contains(input ?? null);
  }
  if (input) input.focus();
  else forget(key);
  return input;
}

/** Go on from an earlier page. What was entered there, but not yet answered, is entered again. */
export async function resumeTyping() {
  for (const [key, { isSent }] of Object.entries(state.typed)) {
    if (!isSent || isSent === performance.timeOrigin) continue;
    (await showTyped(key))?.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
    await inTurn(() => {});
  }
  await showTyped();
}

/**
 * A line of text that counts once it is left or entered. Escape takes it back.
 *
 * `slot` tells it from the panel's other fields. `commit` takes the text and the options of an edit.
 */
export function textInput({ slot, name, value }, commit, more = {}) {
  const [key, { variant, selection }] = [keyOf(slot), state];
  const shown = state.typed[key];

  function oninput({ target }) {
    const isFirst = !state.typed[key] || state.typed[key].error;
    state.typed = { ...state.typed, [key]: { text: target.value, variant, selection, name, slot } };
    if (target.value === value) forget(key);
    else if (isFirst) change();
    else keep();
  }

  async function enter() {
    const entry = state.typed[key];
    if (!entry || entry.isSent === performance.timeOrigin) return;
    entry.isSent = performance.timeOrigin;
    let error = null;
    const isCurrent = () => state.typed[key]?.text === entry.text;
    const refuse = (message) => {
      error = message;
      if (isCurrent()) change({ typed: { ...state.typed, [key]: { ...entry, isSent: 0, error } } });
    };
    const done = () => isCurrent() && forget(key);
    await commit(entry.text, { refuse, done });
    if (!error) done();
  }

  return h("input", {
    value: shown?.text ?? value,
    "data-typed": key,
    "aria-invalid": shown?.error && "true",
    spellcheck: "false",
    autocomplete: "off",
    oninput,
    onkeydown(event) {
      if (event.key === "Enter") enter();
      if (event.key !== "Escape" || !state.typed[key]) return;
      event.preventDefault();
      event.target.value = event.target.defaultValue = value;
      forget(key);
    },
    ...more,
    class: classes(more.class, shown && "typed"),
    onblur() {
      more.onblur?.();
      if (!state.typed[key]?.error) enter();
    },
  });
}

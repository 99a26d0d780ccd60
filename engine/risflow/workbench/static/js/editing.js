// Change the text through the engine, one edit after the other, with undo and redo.

import { ask, complain, dropComplaints, toast } from "./dialogs.js";
import { h } from "./dom.js";
import { call } from "./server.js";
import { change, draft, state } from "./state.js";

let queue = Promise.resolve();

/** Do `work` once all earlier work is done. If it fails, `refuse` says why, and it gives nothing. */
export function inTurn(work, refuse = complain) {
  change({ waiting: state.waiting + 1 });
  queue = queue
    .then(work)
    .catch((error) => void refuse(error.message))
    .finally(() => change({ waiting: state.waiting - 1 }));
  return queue;
}

function isThere(selection, view) {
  const parts = { block: view.blocks, group: view.groups, loop: view.loops, wire: view.wires };
  return !parts[selection?.kind] || Object.hasOwn(parts[selection.kind], selection.id);
}

/** A swap turns a group into a block of its name, or back. */
function stillSelected(selection, view) {
  const kind = { block: "group", group: "block" }[selection?.kind];
  const forms = kind ? [selection, { ...selection, kind }] : [selection];
  return forms.find((each) => isThere(each, view)) ?? null;
}

/** Whether the field into which something was typed still exists. */
function hasField({ variant, selection, name }, view) {
  if (variant && !view.variants.some((each) => each.name === variant)) return false;
  if (variant !== view.variant) return true;
  if (selection) return isThere(selection, view) || selection.id.includes(".");
  const swept = view.sweep.map((each) => ({ name: `sweep ${each.name}` }));
  return !name || [...swept, ...view.settings, ...view.parameters].some((f) => f.name === name);
}

/**
 * Ask for the view with these changes to the state, and make them once it is there. `late` gives
 * those that depend on what the user does meanwhile.
 */
export async function present(changes = {}, { wish = null, late } = {}) {
  const { file, variant, opened, layouts } = { ...state, ...changes };
  const layout = variant in layouts ? layouts[variant] : layouts[state.variant];
  const asked = { draft: { text: file.text, source: file.source }, variant, opened, layout, wish };
  const view = await call("view", asked).catch(({ message }) => ({ faults: [{ message }] }));
  const all = { ...changes, ...late?.() };
  if (!view.scene) return change({ ...all, unreadable: state.cutOff ? null : view.faults });
  const { selection, typed } = { ...state, ...all };
  return change({
    ...all,
    view,
    readable: asked.draft,
    unreadable: null,
    editedAt: file.text === state.file.text ? state.editedAt : performance.now(),
    variant: view.variant,
    layouts: { ...layouts, [view.variant]: view.layout },
    selection: stillSelected(selection, view),
    typed: Object.fromEntries(Object.entries(typed).filter(([, each]) => hasField(each, view))),
  });
}

export const look = (changes) => inTurn(() => present(changes));

/** It has the stamp of the file that its text stems from, so that a save knows what was seen. */
export function snapshot() {
  const { file, variant, opened, layouts, selection, shelf } = state;
  return { text: file.text, stamp: file.stamp, variant, opened, layouts, selection, shelf };
}

/** A change that can be undone. */
export function step(text, changes = {}, options = {}) {
  const history = { undo: [...state.undo.slice(-199), snapshot()], redo: [] };
  return present({ file: { ...state.file, text }, ...history, ...changes }, options);
}

/** One of the engine's edits. `after` gives further changes to the state, from what it made. */
export function edit(name, values, { after, wish, late, refuse, done } = {}) {
  const { variant } = state;
  return inTurn(async () => {
    const asked = { draft: draft(), variant, name, arguments: values, shelf: state.shelf };
    const answer = await call("edit", asked);
    dropComplaints();
    const { text, shelf, made, notices = [], losses = [] } = answer;
    if (losses.length && !(await mayLose(losses))) return answer;
    for (const notice of notices) toast(notice);
    if (text && text !== state.file.text) {
      await step(text, { shelf, ...after?.(made) }, { wish, late });
    }
    done?.();
    return answer;
  }, refuse);
}

function mayLose(losses) {
  const body = [
    h("p", null, "These depend on what you remove, and would go with it:"),
    h(
      "ul",
      null,
      losses.map((loss) => h("li", null, loss)),
    ),
  ];
  return ask("Remove these too?", body, ["Remove them"]);
}

function travel(from, to) {
  return inTurn(() => {
    if (!state[from].length) return null;
    const { text, stamp, ...rest } = state[from].at(-1);
    if (rest.variant !== state.variant) {
      toast(
        `That step was in ${rest.variant ? "another variant" : "the graph itself"}, which is now shown.`,
      );
    }
    const history = { [from]: state[from].slice(0, -1), [to]: [...state[to], snapshot()] };
    return present({ file: { ...state.file, text, stamp }, ...rest, ...history });
  });
}

export const undo = () => travel("undo", "redo");
export const redo = () => travel("redo", "undo");

// Change the text through the engine, one edit after the other, with undo and redo.

import { complain, dropComplaints, toast } from "./dialogs.js";
import { call } from "./server.js";
import { change, draft, state } from "./state.js";

let queue = Promise.resolve();

/** Do `work` once all earlier work is done. If it fails, say why, and give nothing. */
export function inTurn(work) {
  change({ waiting: state.waiting + 1 });
  queue = queue
    .then(work)
    .catch((error) => complain(error.message))
    .finally(() => change({ waiting: state.waiting - 1 }));
  return queue;
}

/** Ask for the view with these changes to the state, and make them once it is there. */
export async function present(changes = {}, wish = null) {
  const { file, variant, opened, layouts, selection } = { ...state, ...changes };
  const layout = variant in layouts ? layouts[variant] : layouts[state.variant];
  const asked = { draft: { text: file.text, source: file.source }, variant, opened, layout, wish };
  const view = await call("view", asked).catch(({ message }) => ({ faults: [{ message }] }));
  if (!view.scene) return change({ ...changes, unreadable: view.faults });
  const parts = { block: view.blocks, loop: view.loops, wire: view.wires }[selection?.kind] ?? {};
  return change({
    ...changes,
    view,
    unreadable: null,
    editedAt: file.text === state.file.text ? state.editedAt : performance.now(),
    variant: view.variant,
    layouts: { ...layouts, [view.variant]: view.layout },
    selection: Object.hasOwn(parts, selection?.id) ? selection : null,
  });
}

export const look = (changes) => inTurn(() => present(changes));

function snapshot() {
  const { file, variant, opened, layouts, selection } = state;
  return { text: file.text, variant, opened, layouts, selection };
}

/** A change that can be undone. */
export function step(text, changes = {}, wish = null) {
  const history = { undo: [...state.undo.slice(-199), snapshot()], redo: [] };
  return present({ file: { ...state.file, text }, ...history, ...changes }, wish);
}

/** One of the engine's edits. `after` gives further changes to the state, from what it made. */
export function edit(name, values, { after, wish } = {}) {
  const { variant } = state;
  return inTurn(async () => {
    const answer = await call("edit", { draft: draft(), variant, name, arguments: values });
    dropComplaints();
    for (const notice of answer.notices ?? []) toast(notice);
    if (answer.text && answer.text !== state.file.text) {
      await step(answer.text, after?.(answer.made), wish);
    }
    return answer;
  });
}

function travel(from, to) {
  return inTurn(() => {
    if (!state[from].length) return null;
    const { text, ...rest } = state[from].at(-1);
    const history = { [from]: state[from].slice(0, -1), [to]: [...state[to], snapshot()] };
    return present({ file: { ...state.file, text }, ...rest, ...history });
  });
}

export const undo = () => travel("undo", "redo");
export const redo = () => travel("redo", "undo");

// Open and save, without losing either the page's edits or the file's.

import { ask, toast } from "./dialogs.js";
import { h } from "./dom.js";
import { inTurn, present, snapshot, step } from "./editing.js";
import { findDrafts, setAside, takeOver } from "./keeping.js";
import { call } from "./server.js";
import { change, draft, fresh, isEdited, state } from "./state.js";
import { resumeTyping } from "./typing.js";

const fileOf = ({ text, source, stamp, file }) => ({
  text,
  source,
  stamp,
  name: file,
  saved: text,
});

const seenOnDisk = (changedOnDisk = null) => ({
  changedOnDisk,
  diskChanges: state.diskChanges + 1,
});

/** Put the graph that `load` gives in place of the open one. It gives the state's part. */
async function replaceWith(load) {
  await inTurn(() => {});
  let answer = null;
  if (isEdited()) {
    const what = `Your changes to ${state.file.source || "the new graph"} are not saved.`;
    const choices = ["Save", "Keep them for later", "Discard them"];
    answer = await ask("Save first?", h("p", null, what), choices);
    if (!answer || (answer.choice === 0 && !(await save()))) return;
  }
  await inTurn(async () => {
    const own = await load();
    if (answer?.choice === 1) await setAside();
    const unknown = { view: null, readable: null, unreadable: null, run: null, drafts: [] };
    change({ ...fresh(), ...own, ...unknown, inGallery: false, ...seenOnDisk() });
    await present();
  });
}

/** A prebuilt graph, a file, a stored run's graph, or with an empty reference a blank page. */
export async function open(reference, more = {}) {
  await replaceWith(async () => {
    const file = fileOf(await call("load", { reference }));
    return { file, runOf: file.source || null, ...more };
  });
  await findDrafts();
}

/** Go on with work that was kept. Undo leads back to its source. */
export async function restore({ name, work }) {
  await replaceWith(() => work);
  if (state.file !== work.file) return;
  takeOver(name);
  const first = { ...snapshot(), text: work.file.saved };
  change({ undo: work.file.text === first.text ? [] : [first] });
  resumeTyping();
  await findDrafts();
}

/** Says whether it was saved. */
export async function save(isCopy = false) {
  await inTurn(() => {});
  let { name, stamp } = state.file;
  let written;
  if (isCopy || !stamp) {
    const input = h("input", {
      name: "name",
      value: name,
      required: true,
      autofocus: true,
      spellcheck: "false",
    });
    const hint = h("p.hint", null, "In or below the folder where the workbench was started.");
    const writeAs = (answer) => {
      const typed = answer.name.trim();
      name = /\.ya?ml$/i.test(typed) ? typed : `${typed}.yaml`;
      stamp = name === state.file.source ? state.file.stamp : "";
      return write(name, stamp);
    };
    const body = [h("label.ask", null, "File", input), hint];
    written = await ask("Save the graph", body, ["Save"], writeAs);
  } else written = await write(name, stamp);
  // The user gives up the contents that the question was about, and no later ones.
  while (written?.conflict) {
    const choices = [
      "Save under another name",
      "Overwrite it",
      ...(stamp ? ["Load it instead"] : []),
    ];
    const answer = await ask("Overwrite the file?", h("p", null, written.conflict), choices);
    if (answer?.choice === 0) return save(true);
    if (answer?.choice === 2) await reload();
    written = answer?.choice === 1 && (await write(name, written.stamp));
  }
  return Boolean(written);
}

const write = (name, stamp) =>
  inTurn(async () => {
    const answer = await call("save", { draft: draft(), name, stamp, runs: state.folders });
    if (answer.conflict) return answer;
    const before = state.file;
    // What stems from the text that was saved over has seen all that the file now holds.
    const hasSeen = (each) => each.stamp === before.stamp || answer.source !== before.source;
    const moved = (each) => (each && hasSeen(each) ? { ...each, stamp: answer.stamp } : each);
    // In another folder, the paths in earlier texts would lead astray.
    const steps = (list) => (answer.text === before.text ? list.map(moved) : []);
    const history = { undo: steps(state.undo), redo: steps(state.redo) };
    const late = () => ({ yaml: moved(state.yaml) });
    await present({ file: fileOf(answer), ...seenOnDisk(), ...history }, { late });
    toast([`Saved ${answer.source}.`, ...answer.notices].join(" "));
    return answer;
  });

/** Take the source's text. Undo brings the page's back. */
export const reload = () =>
  inTurn(async () => {
    const file = fileOf(await call("load", { reference: state.file.source }));
    await step(file.text, { file, ...seenOnDisk() });
  });

/** Follow another editor. If the page has changed the graph too, or the file is gone, say so. */
export async function watchDisk() {
  const { file } = state;
  if (!file || state.waiting || document.hidden || document.querySelector("dialog")) return;
  const stamp = await call("stamp", { source: file.source }).catch(() => null);
  if (file !== state.file || state.waiting || stamp === null || !file.stamp) return;
  const theirs = stamp === file.stamp ? null : stamp;
  if (theirs && file.text === file.saved && !state.yaml) {
    await reload();
    toast(`${file.source} has changed on disk, and is shown as it is now.`);
  } else if (theirs !== state.changedOnDisk) change(seenOnDisk(theirs));
}

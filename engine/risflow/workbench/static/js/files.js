// Open and save, without losing either the page's edits or the file's.

import { ask, toast } from "./dialogs.js";
import { h } from "./dom.js";
import { inTurn, present, step } from "./editing.js";
import { call } from "./server.js";
import { change, draft, isEdited, state } from "./state.js";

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

/** A prebuilt graph, a file, or with an empty reference a blank page. */
export async function open(reference) {
  if (isEdited()) {
    const what = h(
      "p",
      null,
      `Your changes to ${state.file.source || "the new graph"} are not saved.`,
    );
    const answer = await ask("Save first?", what, ["Save", "Discard them"]);
    if (!answer || (answer.choice === 0 && !(await save()))) return;
  }
  await inTurn(async () => {
    const file = fileOf(await call("load", { reference }));
    const fresh = { variant: "", opened: [], layouts: {}, selection: null, undo: [], redo: [] };
    const shown = { view: null, unreadable: null, inGallery: false, tab: null, ...seenOnDisk() };
    change({ file, ...fresh, ...shown, run: null, runOf: file.source || null });
    await present();
  });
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
      name = /\.\w+$/.test(typed) ? typed : `${typed}.yaml`;
      stamp = name === state.file.source ? state.file.stamp : "";
      return write(name, stamp);
    };
    const body = [h("label.ask", null, "File", input), hint];
    written = await ask("Save the graph", body, ["Save"], writeAs);
  } else written = await write(name, stamp);
  if (!written?.conflict) return Boolean(written);
  const choices = [
    "Save under another name",
    "Overwrite it",
    ...(stamp ? ["Load it instead"] : []),
  ];
  const answer = await ask("Overwrite the file?", h("p", null, written.conflict), choices);
  if (answer?.choice === 0) return save(true);
  if (answer?.choice === 2) await reload();
  return answer?.choice === 1 && Boolean(await write(name, null));
}

const write = (name, stamp) =>
  inTurn(async () => {
    const answer = await call("save", { draft: draft(), name, stamp });
    if (!answer.conflict) {
      // In another folder, the paths in earlier texts would lead astray.
      const history = answer.text === state.file.text ? {} : { undo: [], redo: [] };
      await present({ file: fileOf(answer), ...seenOnDisk(), ...history });
      toast(`Saved ${answer.source}.`);
    }
    return answer;
  });

/** Take the source's text. Undo brings the page's back. */
export const reload = () =>
  inTurn(async () => {
    const file = fileOf(await call("load", { reference: state.file.source }));
    await step(file.text, { file, ...seenOnDisk() });
  });

/** Follow another editor, or if both have changed the graph, say so. */
export async function watchDisk() {
  const { file } = state;
  if (!file?.stamp || state.waiting || document.hidden || document.querySelector("dialog")) return;
  const stamp = await call("stamp", { source: file.source }).catch(() => "");
  if (file !== state.file || state.waiting || !stamp) return;
  const theirs = stamp === file.stamp ? null : stamp;
  if (theirs && !isEdited()) {
    await reload();
    toast(`${file.source} has changed on disk, and is shown as it is now.`);
  } else if (theirs !== state.changedOnDisk) change(seenOnDisk(theirs));
}

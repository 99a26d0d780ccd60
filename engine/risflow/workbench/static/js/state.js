// All that the page knows. Each part of the page draws itself from this after every change.

const KEY = `risflow ${location.pathname}`;

export const state = {
  /** The open graph: its text, its source, and that source's text, stamp and file name. */
  file: null,
  variant: "",
  opened: [],
  /** By variant, where the blocks stand. */
  layouts: {},
  /** { kind: "block" | "loop" | "wire", id } */
  selection: null,
  undo: [],
  redo: [],
  tab: null,
  dockHeight: Math.round(innerHeight * 0.42),
  /** The source under which the server knows the run that is shown. */
  runOf: null,
  ...JSON.parse(sessionStorage.getItem(KEY)),

  /** What the engine says of the text; if that cannot be read, of the last one that could. */
  view: null,
  unreadable: null,
  /** The source's new stamp, if both it and the page's text have changed. */
  changedOnDisk: null,
  /** How often the files were seen to change. Earlier answers, such as the command, are void. */
  diskChanges: 0,
  inGallery: false,
  waiting: 0,
  editedAt: -Infinity,
  run: null,
  /** The source of the graph that the server is running, if it is. */
  busy: null,
};

const painters = [];
let isDue = false;

export const onChange = (painter) => painters.push(painter);

export function change(values = {}) {
  Object.assign(state, values);
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    for (const painter of painters) painter();
  });
}

export const draft = () => ({ text: state.file.text, source: state.file.source });
export const isEdited = () => Boolean(state.file) && state.file.text !== state.file.saved;
export const select = (kind, id) => change({ selection: kind ? { kind, id } : null });
export const selected = (kind) => (state.selection?.kind === kind ? state.selection.id : null);

addEventListener("pagehide", () => {
  const { file, variant, opened, layouts, selection, tab, dockHeight, runOf } = state;
  const kept = { file, variant, opened, layouts, selection, tab, dockHeight, runOf };
  for (const steps of [0, 30]) {
    // The history may not fit, but the text must.
    const last = (list) => list.slice(Math.max(list.length - steps, 0));
    sessionStorage.setItem(
      KEY,
      JSON.stringify({ ...kept, undo: last(state.undo), redo: last(state.redo) }),
    );
  }
});

// All that the page knows. Each part of the page draws itself from this after every change.

const KEY = `risflow ${location.pathname}`;

/** All that belongs to the open graph. Opening another replaces it whole. */
export const fresh = () => ({
  /** Its text and source, that source's last known text and file name, and its `stamp`. */
  file: null,
  /** By field, a text that is not in the graph: it has not been entered yet, or has an `error`. */
  typed: {},
  /** The same for the tab YAML, with the text (`base`) and the `stamp` that the typing began from. */
  yaml: null,
  /** The engine's memory of the types that were swapped out. */
  shelf: null,
  variant: "",
  opened: [],
  /** By variant, where the blocks stand. */
  layouts: {},
  /** { kind: "block" | "loop" | "wire" | "plot", id } */
  selection: null,
  /** By swept parameter, the text of the value at which wires are looked at. */
  point: {},
  /** The run in view, those that are drawn over it, the plot, and by plot its form. */
  results: { folder: null, earlier: false, overlays: [], plot: "", forms: {}, started: null },
  /** The folders that it has run into on this page. A save hands them to the file. */
  folders: [],
  /** The source under which the server knows its last run. */
  runOf: null,
  tab: null,
  undo: [],
  redo: [],
});

export const state = {
  ...fresh(),
  dockHeight: Math.round(innerHeight * 0.44),
  /** The name under which the server keeps this page's unsaved work. */
  keptAs: null,
  ...JSON.parse(sessionStorage.getItem(KEY)),

  /** What the engine says of the text; if that cannot be read, of the last `readable` draft. */
  view: null,
  readable: null,
  unreadable: null,
  /** The source's stamp, if it is not the one that the text stems from. It is "" for no file. */
  changedOnDisk: null,
  /** How often the files were seen to change. Earlier answers, such as the command, are void. */
  diskChanges: 0,
  /** The same for the folders of runs. */
  resultChanges: 0,
  /** The folder in which the workbench was started, and the unsaved work of other pages there. */
  folder: null,
  drafts: [],
  /** Why the server cannot be reached, if it cannot. */
  cutOff: null,
  inGallery: false,
  waiting: 0,
  editedAt: -Infinity,
  run: null,
  /** The source of the graph that the server is running, if it is. */
  busy: null,
  hangs: false,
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
export const select = (kind, id) => change({ selection: kind ? { kind, id } : null });
export const selected = (kind) => (state.selection?.kind === kind ? state.selection.id : null);
export const changeResults = (values) => change({ results: { ...state.results, ...values } });

/** Whether the page holds anything that no file does. */
export const isEdited = () =>
  Boolean(state.file) &&
  (state.file.text !== state.file.saved ||
    state.yaml !== null ||
    state.changedOnDisk === "" ||
    Object.keys(state.typed).length > 0);

/** The open graph's part of the state, with so many steps of its history. */
export function work(steps) {
  const last = (list) => list.slice(Math.max(list.length - steps, 0));
  const own = Object.fromEntries(Object.keys(fresh()).map((key) => [key, state[key]]));
  return { ...own, undo: last(state.undo), redo: last(state.redo) };
}

addEventListener("pagehide", () => {
  const { dockHeight, keptAs } = state;
  // The history may not fit, but the text must.
  for (const steps of [0, 30]) {
    sessionStorage.setItem(KEY, JSON.stringify({ ...work(steps), dockHeight, keptAs }));
  }
});

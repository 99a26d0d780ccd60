// The keyboard.

import { addBlock, chooseConnection, move, removeSelected, tidy, toggle } from "./actions.js";
import { ask } from "./dialogs.js";
import { byId, h } from "./dom.js";
import { redo, undo } from "./editing.js";
import { save } from "./files.js";
import { centreOf, rectOf } from "./places.js";
import { runOrStop } from "./running.js";
import { change, select, selected, state } from "./state.js";
import { fit, reveal, zoom } from "./viewport.js";

const HEADINGS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const HELP = [
  ["Arrows", "Go from block to block"],
  ["Shift Arrows", "Move the block"],
  ["Enter", "Go to its details, which lead to its wires"],
  ["Esc", "Back to the diagram, then to the whole graph"],
  ["A", "Add a block"],
  ["C", "Connect one of the block's outputs"],
  ["O", "Open or close a sub-graph"],
  ["Delete", "Remove the block, wire or loop"],
  ["+ − F", "Zoom in, zoom out, fit"],
  ["T", "Lay the diagram out afresh"],
  ["G", "The gallery"],
  ["Ctrl Enter", "Run or stop"],
  ["Ctrl Z", "Undo; with Shift, redo"],
  ["Ctrl S", "Save; with Shift, under another name"],
];

export function showKeys() {
  const row = ([keys, what]) => [
    h(
      "dt",
      null,
      keys.split(" ").map((key) => h("kbd", null, key)),
    ),
    h("dd", null, what),
  ];
  ask("Keys", h("dl.keys", null, HELP.map(row)), []);
}

/** Select the nearest block in a direction, or the first one. */
function go([dx, dy]) {
  const paths = state.view.scene.boxes
    .filter(({ role }) => role !== "port")
    .map(({ path }) => path);
  const here = selected("block") && centreOf(rectOf(selected("block")));
  const distance = (path) => {
    const [x, y] = centreOf(rectOf(path)).map((value, axis) => value - here[axis]);
    return x * dx + y * dy > 1 ? x * dx + y * dy + 3 * Math.abs(x * dy + y * dx) : Infinity;
  };
  const [next] = here
    ? paths.filter((path) => distance(path) < Infinity).sort((a, b) => distance(a) - distance(b))
    : paths;
  if (!next) return;
  select("block", next);
  reveal(rectOf(next));
}

/** What is being typed counts before a run or a save. */
const afterTyping = (action) => () => {
  const { activeElement } = document;
  activeElement.blur();
  activeElement.focus();
  action();
};

function withControl({ key, shiftKey, target }) {
  const hasOwnUndo = target.matches("input.typed");
  return {
    enter: afterTyping(runOrStop),
    s: afterTyping(() => save(shiftKey)),
    z: !hasOwnUndo && afterTyping(shiftKey ? redo : undo),
    y: !hasOwnUndo && afterTyping(redo),
  }[key.toLowerCase()];
}

function alone({ key, shiftKey, target }) {
  const [block, heading, canvas] = [selected("block"), HEADINGS[key], byId("canvas")];
  const isOnDiagram = target === canvas || target === document.body;
  if (key === "Escape") return isOnDiagram ? () => select(null) : () => canvas.focus();
  if (target.matches("input:not([type=checkbox]), textarea, select") || !state.view) return null;
  if (heading && isOnDiagram) {
    const isMovable = shiftKey && block in state.view.layout.cells;
    return isMovable
      ? () => move(block, ([x, y]) => [x + heading[0], y + heading[1]])
      : () => go(heading);
  }
  return {
    enter:
      isOnDiagram &&
      (() => byId("panel").querySelector(".body :is(input, select, button)")?.focus()),
    delete: target === canvas && removeSelected,
    backspace: target === canvas && removeSelected,
    a: () => addBlock(),
    c: block && (() => chooseConnection(block)),
    o:
      block &&
      (() => toggle(state.view.blocks[block].subgraph ? block : block.replace(/\.\w+$/, ""))),
    f: () => fit(),
    t: tidy,
    g: () => change({ inGallery: true }),
    "+": () => zoom(1.25),
    "=": () => zoom(1.25),
    "-": () => zoom(0.8),
    "?": showKeys,
  }[key.toLowerCase()];
}

addEventListener("keydown", (event) => {
  if (
    event.defaultPrevented ||
    event.target.closest("dialog") ||
    event.altKey ||
    !event.key ||
    !state.file
  )
    return;
  if (state.inGallery) return void (event.key === "Escape" && change({ inGallery: false }));
  const action = event.ctrlKey || event.metaKey ? withControl(event) : alone(event);
  if (!action) return;
  event.preventDefault();
  action();
});

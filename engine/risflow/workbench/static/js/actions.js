// What the user can do to the diagram, whether by mouse, key or button.

import { ask, pick } from "./dialogs.js";
import { h } from "./dom.js";
import { edit, inTurn, look, step } from "./editing.js";
import { chooseType } from "./library.js";
import { selected, state } from "./state.js";
import { renamed } from "./typing.js";

export const blockOf = (port) => port.slice(0, port.lastIndexOf("."));
export const portOf = (port) => port.slice(port.lastIndexOf(".") + 1);
const selecting = (id) => ({ selection: { kind: "block", id } });

export const portAt = (side, port) =>
  state.view.blocks[blockOf(port)][side].find(({ name }) => name === portOf(port));

/** Add a block from the library, in the cell `wish` and fed by the output `source`. */
export async function addBlock({ wish, source } = {}) {
  const type = await chooseType(source && { name: source, type: portAt("outputs", source).type });
  if (!type) return;
  const beside = !source && state.view.layout.cells[selected("block")];
  const isLast = beside && state.view.scene.boxes.at(-1).path === selected("block");
  wish ??= beside && !isLast ? [beside[0] + 1, beside[1]] : null;
  await edit("add", { type_name: type, source: source ?? "" }, { wish, after: selecting });
  document.querySelector("#panel input.required")?.focus();
}

export async function connect(source, target) {
  const answer = await edit("connect", { source, target });
  if (!answer?.feedback) return;
  await askForLoop(answer, (loop) => edit("connect", { source, target, loop }));
}

function askForLoop({ feedback: [from, to], loops }, close) {
  const name = ["turbo", "outer", `loop_${loops.length + 1}`].find((each) => !loops.includes(each));
  return ask(
    "This closes a loop",
    [
      h(
        "p",
        null,
        h("code", null, from),
        " will reach ",
        h("code", null, to),
        " in the next iteration.",
      ),
      h(
        "label.ask",
        null,
        "Iterations",
        h("input", { name: "iterations", value: 3, required: true, autofocus: true }),
      ),
      h("label.ask", null, "Name", h("input", { name: "name", value: name, required: true })),
    ],
    ["Make the loop", ...loops.map((loop) => `Add to ${loop}`)],
    (answer) =>
      close(answer.choice ? [loops[answer.choice - 1], ""] : [answer.name, answer.iterations]),
  );
}

/** Connect without dragging: choose among the inputs that these outputs fit. */
export async function chooseConnection(block, outputs = state.view.blocks[block].outputs) {
  const items = outputs.flatMap((output) => {
    const source = `${block}.${output.name}`;
    const wires = output.fits.map((target) => {
      const isTaken = portAt("inputs", target).wires.length > 0;
      const note = isTaken ? "replaces its wire" : "";
      const rank = isTaken + 2 * (blockOf(target) === block);
      return { name: `${output.name} → ${target}`, tag: output.type, note, source, target, rank };
    });
    return [
      ...wires,
      { name: `${output.name} → a new block…`, tag: output.type, source, rank: 0.5 },
    ];
  });
  const chosen = await pick(
    `Connect ${block}`,
    items.sort((a, b) => a.rank - b.rank),
  );
  if (chosen?.target) await connect(chosen.source, chosen.target);
  else if (chosen) await addBlock({ source: chosen.source });
}

export function removeSelected() {
  const { kind, id } = state.selection ?? {};
  if (kind === "block") edit("remove", { name: id });
  if (kind === "loop") edit("remove_loop", { name: id });
  if (kind === "wire") edit("disconnect", { edge: state.view.wires[id].edge });
}

export function rename(name, to, options) {
  const { layout } = state.view;
  const cells = { ...layout.cells, [to]: layout.cells[name] };
  const layouts = { ...state.layouts, [state.variant]: { ...layout, cells } };
  const inPath = (path) =>
    `${path}.`.startsWith(`${name}.`) ? to + path.slice(name.length) : path;
  const after = () => ({ layouts, opened: state.opened.map(inPath) });
  return edit("rename", { name, new: to }, { ...options, after, late: () => renamed(name, to) });
}

/** Open a sub-graph in place, or close it. */
export function toggle(path) {
  if (!state.view.blocks[path]?.subgraph) return;
  const others = state.opened.filter((each) => each !== path && !each.startsWith(`${path}.`));
  look({ opened: state.opened.includes(path) ? others : [...others, path], ...selecting(path) });
}

/** Put a block into the cell that `where` gives for its own, trading places with any there. */
export const move = (path, where) =>
  inTurn(() => {
    const { layout } = state.view;
    const [from, to] = [layout.cells[path], where(layout.cells[path])];
    const other = Object.keys(layout.cells).find((each) => `${layout.cells[each]}` === `${to}`);
    if (other === path) return null;
    const cells = { ...layout.cells, ...(other && { [other]: from }), [path]: to };
    return step(
      state.file.text,
      { layouts: { ...state.layouts, [state.variant]: { ...layout, cells } } },
      { wish: to },
    );
  });

export const tidy = () =>
  inTurn(() => step(state.file.text, { layouts: { ...state.layouts, [state.variant]: null } }));

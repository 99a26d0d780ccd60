// Drag a wire: the pins of a block's outputs, and of the inputs that fit the one in hand.

import { addBlock, blockOf, chooseConnection, connect, portAt, portOf } from "./actions.js";
import { byId, classes, drag, h, show, svg } from "./dom.js";
import { cellAt, centreOf, rectOf } from "./places.js";
import { selected, state } from "./state.js";
import { onMove, toScreen, toStage, toWorld } from "./viewport.js";

const PITCH = 19;
const stage = byId("stage");
let hovered = null;
let leaving = 0;
/** The wire in hand: its source, where it begins and ends, and the input that it would reach. */
let held = null;

/** Where the pins of a block's left or right side stand on the screen. */
function pinAt(block, side, index, total) {
  const rect = rectOf(block);
  const [x, y] = toScreen([rect[side === "inputs" ? 0 : 2], centreOf(rect)[1]]);
  return [x, y + PITCH * (index - (total - 1) / 2)];
}

const pin = ([x, y], kinds, text, more) =>
  h(
    "div.pin",
    { class: kinds, style: `left: ${x}px; top: ${y}px`, ...more },
    h("span", null, text),
  );

function outputPins(block) {
  const isOwn = block && !block.includes(".") && !state.opened.includes(block);
  const outputs = (isOwn && state.view.blocks[block]?.outputs) || [];
  return outputs.map((output, index) => {
    const at = pinAt(block, "outputs", index, outputs.length);
    const side = at[0] > stage.clientWidth - 20 - 7 * output.name.length && "inward";
    return pin(at, classes("output", block === hovered && "named", side), output.name, {
      "data-key": `${block}.${output.name}`,
      "data-output": `${block}.${output.name}`,
      "data-owner": block,
      title: `${output.type}. Drag it to an input, or to a free place for a new block.`,
      onpointerdown: (press) => pull(press, block, output, at),
    });
  });
}

function inputPins() {
  return [...Map.groupBy(held.fits, blockOf)].flatMap(([block, inputs]) =>
    inputs.map((input, index) => {
      const kinds = classes(
        "input named",
        portAt("inputs", input).wires.length && "taken",
        input === held.target && "aimed",
      );
      return pin(pinAt(block, "inputs", index, inputs.length), kinds, portOf(input), {
        "data-key": input,
        "data-input": input,
      });
    }),
  );
}

function heldWire() {
  const [[x0, y0], [x1, y1]] = [held.from, held.to];
  const bend = Math.max(Math.abs(x1 - x0) / 2, 30);
  return svg(
    "svg",
    null,
    svg("path", { d: `M${x0},${y0}C${x0 + bend},${y0} ${x1 - bend},${y1} ${x1},${y1}` }),
  );
}

export function paintPins() {
  const fitting = new Set(held && [blockOf(held.source), ...held.fits.map(blockOf)]);
  for (const box of stage.querySelectorAll(".box")) {
    box.classList.toggle("unfit", Boolean(held) && !fitting.has(box.dataset.block));
  }
  stage.classList.toggle("wiring", Boolean(held));
  if (!state.view || state.unreadable) show(byId("pins"));
  else if (held) show(byId("pins"), heldWire(), inputPins());
  else show(byId("pins"), [...new Set([selected("block"), hovered])].map(outputPins));
}

/** The input under the pointer. Over a block, that is the first one which is free. */
function aim(under) {
  const block = under?.closest(".box")?.dataset.block;
  const inputs = held.fits.filter((input) => blockOf(input) === block);
  const free = inputs.find((input) => !portAt("inputs", input).wires.length);
  return under?.closest("[data-input]")?.dataset.input ?? free ?? inputs[0];
}

function pull(press, block, output, from) {
  press.preventDefault();
  byId("canvas").focus();
  const source = `${block}.${output.name}`;
  const fits = output.fits.filter((input) => ![block, ...state.opened].includes(blockOf(input)));
  const under = (event) => document.elementFromPoint(event.clientX, event.clientY);
  drag(press, {
    click: () => chooseConnection(block, [output]),
    move(event) {
      held = { source, fits, from, to: toStage(event) };
      held.target = aim(under(event));
      paintPins();
    },
    drop(event) {
      const target = event && aim(under(event));
      const isFreePlace =
        event && under(event)?.closest("#canvas") && !under(event).closest(".box");
      held = null;
      paintPins();
      if (target) connect(source, target);
      else if (isFreePlace) addBlock({ source, wish: cellAt(toWorld(event)) });
    },
  });
}

stage.onpointerover = stage.onpointerleave = (event) => {
  const block =
    event.target.closest(".box")?.dataset.block ?? event.target.closest(".pin")?.dataset.owner;
  clearTimeout(leaving);
  const turnTo = () => {
    hovered = block ?? null;
    paintPins();
  };
  if (block) turnTo();
  else leaving = setTimeout(turnTo, 200);
};
onMove(paintPins);

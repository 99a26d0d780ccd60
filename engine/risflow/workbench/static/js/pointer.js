// The mouse on the canvas: select, pan, move a block, open a sub-graph, add a block.

import { addBlock, move, toggle } from "./actions.js";
import { byId, drag, show, svg } from "./dom.js";
import { cellAt, centreOf, centreOfCell, rectOf } from "./places.js";
import { select, state } from "./state.js";
import { pan, toWorld } from "./viewport.js";

const canvas = byId("canvas");

function partAt(event) {
  const part = event.target.closest("[data-wire], [data-block], [data-loop]");
  const kind = ["wire", "block", "loop"].find((each) => part?.dataset[each]);
  return { part, kind, id: part?.dataset[kind] };
}

canvas.onpointerdown = (press) => {
  if (press.button > 1 || !state.view) return;
  const { part, kind, id } = partAt(press);
  const gesture = part?.matches(".box") && !press.button ? moving(part, id, press) : panning(press);
  drag(press, { ...gesture, click: () => select(kind, id) });
};

canvas.ondblclick = (event) => {
  const { kind, id } = partAt(event);
  if (!state.view || kind === "wire") return;
  const [x, y] = toWorld(event);
  const isUnder = ([left, top, right, bottom]) => left < x && x < right && top < y && y < bottom;
  const around = state.opened.findLast((path) => rectOf(path) && isUnder(rectOf(path)));
  if (kind === "block") toggle(id);
  else if (!around) addBlock({ wish: cellAt([x, y]) });
};

function panning(press) {
  let last = press;
  return {
    move(event) {
      pan(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    },
  };
}

function moving(box, path, press) {
  const [start, centre] = [toWorld(press), centreOf(rectOf(path))];
  const at = (event) => toWorld(event).map((value, axis) => centre[axis] + value - start[axis]);
  const { width, height } = box.querySelector(".body").getBBox();
  const ghost = svg("g");
  return {
    move(event) {
      const [x, y] = centreOfCell(cellAt(at(event)));
      show(
        ghost,
        svg("rect", { class: "ghost", x: x - width / 2, y: y - height / 2, width, height, rx: 5 }),
      );
      byId("world").append(ghost);
      box.classList.add("lifted");
      box.style.transform = `translate(${at(event).join("px, ")}px)`;
    },
    drop(event) {
      const cell = event && cellAt(at(event));
      const land = () => {
        box.classList.remove("lifted");
        select("block", path);
      };
      if (cell) move(path, () => cell).then(land);
      else land();
    },
  };
}

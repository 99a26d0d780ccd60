// Draw the scene that the engine has laid out.

import { faults, faultsIn } from "./checks.js";
import { byId, classes, show, svg } from "./dom.js";
import { centreOf, pointOf, settle } from "./places.js";
import { selected, state } from "./state.js";

const sizeOf = ([left, top, right, bottom]) => ({ width: right - left, height: bottom - top });
const tooltip = (lines) => lines.length > 0 && svg("title", null, lines.join("\n"));
const messages = (found) => found.map(({ message }) => message);

export function paintDiagram() {
  if (document.querySelector(".box.lifted")) return;
  settle();
  const scene = state.view?.scene;
  byId("stage").classList.toggle("unreadable", Boolean(state.unreadable));
  show(
    byId("world"),
    scene && [
      svg("g", { "data-key": "frames" }, scene.frames.map(frame)),
      svg("g", { "data-key": "wires" }, scene.branches.map(branch), highlight(scene.branches)),
      svg("g", { "data-key": "labels" }, scene.labels.map(label)),
      svg("g", { "data-key": "boxes" }, scene.boxes.map(box)),
    ],
  );
}

function frame({ role, name, path, lines, rect }) {
  const [x, y] = pointOf(rect);
  const kind = role === "loop" ? "loop" : "block";
  const isFaulty = role === "loop" && faultsIn(path).length;
  return svg(
    "g",
    {
      class: classes("frame", role, selected(kind) === path && "selected", isFaulty && "faulty"),
      [`data-${kind}`]: path,
    },
    svg("rect", { x, y, ...sizeOf(pointOf(rect)), rx: 8 }),
    svg(
      "text",
      { x: x + 7, y: y + 13 },
      svg("tspan", { class: "name" }, name),
      svg("tspan", { dx: 6 }, lines[0]),
    ),
    lines.slice(1).map((line, index) => svg("text", { x: x + 7, y: y + 25 + 12 * index }, line)),
  );
}

/** Corners are round, so that they differ from crossings. */
function arrow(points) {
  const heading = (a, b) => [Math.sign(b[0] - a[0]), Math.sign(b[1] - a[1])];
  const towards = (a, b, by) => heading(a, b).map((sign, axis) => a[axis] + sign * by);
  const [tip, before] = [points.at(-1), points.at(-2)];
  const corners = points
    .slice(1, -1)
    .map(
      (corner, index) =>
        `L${towards(corner, points[index], 3)}Q${corner} ${towards(corner, points[index + 2], 3)}`,
    );
  const [[x, y], [dx, dy]] = [towards(tip, before, 7), heading(before, tip)];
  const d = `M${points[0]}${corners.join("")}L${x},${y}`;
  return [
    svg("path", { class: "reach", d }),
    svg("path", { class: "line", d }),
    svg("path", {
      class: "head",
      d: `M${tip}L${x + 3 * dy},${y + 3 * dx}L${x - 3 * dy},${y - 3 * dx}z`,
    }),
  ];
}

function wire(wires, kinds, ...parts) {
  const found = faults().filter((fault) => wires.includes(fault.wire));
  const facts = wires.map(
    (name) => `${name}: ${state.view.wires[name].type} ${state.view.wires[name].shape}`,
  );
  return svg(
    "g",
    {
      class: classes(
        "wire",
        kinds,
        wires.includes(selected("wire")) && "selected",
        found.length && "faulty",
      ),
      "data-wire": wires.find((name) => found.some((fault) => fault.wire === name)) ?? wires[0],
    },
    tooltip([...facts, ...messages(found)]),
    parts,
  );
}

function branch({ path, feedback, fork, wires, ends }) {
  const points = path.map(pointOf);
  const isNear = ends.includes(selected("block"));
  const dot = fork && svg("circle", { class: "head", cx: points[0][0], cy: points[0][1], r: 2.3 });
  return wire(wires, classes(feedback && "feedback", isNear && "near"), arrow(points), dot);
}

/** A branch starts at a fork, so all that its output feeds is marked with it. */
function highlight(branches) {
  const source = state.view.wires[selected("wire")]?.source;
  const same = branches.filter(
    ({ wires }) => source && state.view.wires[wires[0]]?.source === source,
  );
  return svg("path", {
    class: "glow",
    d: same.map(({ path }) => `M${path.map(pointOf).join("L")}`).join(""),
  });
}

function label({ text, rect, feedback }) {
  const [x, y] = centreOf(pointOf(rect));
  return svg("text", { class: classes("label", feedback && "feedback"), x, y: y + 3 }, text);
}

function box({ role, name, type, path, notes, rect, is_idle, taps, taps_above }) {
  const [x, y] = centreOf(pointOf(rect));
  const { width, height } = sizeOf(pointOf(rect));
  const outline = (inset, kind) =>
    svg("rect", {
      class: kind,
      x: inset - width / 2,
      y: inset - height / 2,
      width: width - 2 * inset,
      height: height - 2 * inset,
      rx: ({ metric: 11, port: 12 }[role] ?? 5) - inset,
    });
  const lines = [...(type ? [["type", type]] : []), ...notes];
  const top = 3.5 - 5.8 * lines.length;
  const found = faultsIn(path);
  const hints = [
    role === "subgraph" && "Double-click to open it.",
    is_idle && "No result depends on it.",
  ];
  return svg(
    "g",
    {
      class: classes(
        "box",
        role,
        is_idle && "idle",
        selected("block") === path && "selected",
        found.length && "faulty",
      ),
      style: `transform: translate(${x}px, ${y}px)`,
      "data-key": path,
      "data-block": role !== "port" && path,
    },
    tooltip([...messages(found), ...hints.filter(Boolean)]),
    outline(-3, "halo"),
    outline(0, "body"),
    role === "subgraph" && outline(2.5, "inner"),
    svg("text", { class: "name", y: top }, name),
    lines.map(([kind, text], index) =>
      svg("text", { class: kind, y: top + 12 + 11.4 * index }, text),
    ),
    taps.map((each, index) => tap(each, taps_above ? -1 : 1, height / 2, index)),
    found.length > 0 &&
      svg(
        "g",
        { class: "badge", transform: `translate(${-width / 2 + 1} ${-height / 2 + 1})` },
        svg("circle", { r: 6.5 }),
        svg("text", { y: 3.2 }, found.length),
      ),
  );
}

/** An input that names its distant source, in place of a long wire. */
function tap({ text, wires }, side, edge, index) {
  const name = svg("text", { class: "label", y: side * (edge + 18 + 9.6 * index) + 3 }, text);
  return wire(
    wires,
    "",
    !index &&
      arrow([
        [0, side * (edge + 12)],
        [0, side * edge],
      ]),
    name,
  );
}

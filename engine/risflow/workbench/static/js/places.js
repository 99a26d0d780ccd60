// From the engine's grid to the canvas. The origin moves so that the boxes need not.

import { selected, state } from "./state.js";
import { follow } from "./viewport.js";

const STEP = 6;
const PITCHES = [24, 14];
let origin = [0, 0];
let last = null;

export const pointOf = (point) => point.map((value, axis) => STEP * (value + origin[axis % 2]));
export const rectOf = (path) => {
  const { boxes, frames } = state.view.scene;
  const found = [...boxes, ...frames].find((part) => part.path === path);
  return found && pointOf(found.rect);
};
export const centreOf = ([left, top, right, bottom]) => [(left + right) / 2, (top + bottom) / 2];
const median = (values) => values.sort((a, b) => a - b)[values.length >> 1] ?? 0;

/** Call this before drawing. */
export function settle() {
  const { view, variant, opened, layouts } = state;
  if (view === last?.view) return;
  if (!view) return void (last = null);
  const before = new Map(last?.view.scene.boxes.map((box) => [box.path, centreOf(box.rect)]));
  const stayers = view.scene.boxes.filter((box) => before.has(box.path));
  const shifts = [0, 1].map((axis) =>
    stayers.map((box) => before.get(box.path)[axis] - centreOf(box.rect)[axis]),
  );
  origin = origin.map((value, axis) => (stayers.length ? value + median(shifts[axis]) : 0));
  const isReshaped = last && (`${last.opened}` !== `${opened}` || last.variant !== variant);
  const hasMoved = shifts.some(
    (each) => each.filter((by) => Math.abs(by - median(each)) > 8).length > 3,
  );
  const [width, height] = view.scene.size;
  // A diagram that has just begun gets room to grow.
  const room =
    view.scene.boxes.length < 6 ? [Math.max(width, 150), Math.max(height, 36)] : [width, height];
  const how = !stayers.length ? "new" : (isReshaped || hasMoved) && "reshaped";
  const id = selected("block");
  const isFresh = id && last && (`${last.opened}` !== `${opened}` || !(id in last.view.blocks));
  const selectedRect = () => state.view && selected("block") && rectOf(selected("block"));
  follow(pointOf([0, 0, width, height]), pointOf([0, 0, ...room]), how, selectedRect, isFresh);
  last = { view, variant, opened, layouts };
}

/** Where a column or row lies, also beyond those in use. */
function lineAt(index, axis) {
  const lines = state.view.layout.centres[axis];
  const nearest = Math.max(Math.min(index, lines.length - 1), 0);
  return STEP * ((lines[nearest] ?? 0) + (index - nearest) * PITCHES[axis] + origin[axis]);
}

export const centreOfCell = (cell) => cell.map(lineAt);

export function cellAt(point) {
  return point.map((value, axis) => {
    const lines = Array.from(
      { length: state.view.layout.centres[axis].length + 8 },
      (_, i) => i - 4,
    );
    const away = (index) => Math.abs(lineAt(index, axis) - value);
    return lines.reduce((best, index) => (away(index) < away(best) ? index : best));
  });
}

// Pan and zoom.

import { byId } from "./dom.js";

const MARGIN = { left: 20, right: 20, top: 54, bottom: 16 };
/** The least scale at which names are easy to read. */
const LEGIBLE = 0.85;
const [canvas, world] = [byId("canvas"), byId("world")];
const listeners = [];
let [x, y, scale] = [0, 0, 1];
let [bounds, focus, smallest] = [null, () => null, LEGIBLE];
/** Whether the view follows the diagram and the window, as it does until the user moves it. */
let isFollowing = true;

export const onMove = (listener) => listeners.push(listener);
export const toScreen = ([left, top]) => [x + left * scale, y + top * scale];

export function toStage({ clientX, clientY }) {
  const { left, top } = canvas.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

export function toWorld(event) {
  const [left, top] = toStage(event);
  return [(left - x) / scale, (top - y) / scale];
}

function apply(glides) {
  world.classList.toggle("glides", glides);
  world.style.transform = `translate(${x}px, ${y}px) scale(${scale})`;
  for (const listener of listeners) listener();
}

/** Along one axis: all of `whole` if there is room, or else as much around `part` as there is. */
function offset(axis, room, whole, part) {
  const [start, length] = [whole[axis] * scale, (whole[axis + 2] - whole[axis]) * scale];
  if (length <= room) return (room - length) / 2 - start;
  if (!part) return axis ? (room - length) / 2 - start : -start;
  const own = (part[axis + 2] - part[axis]) * scale;
  const wanted = Math.max((room - own) / 2, 0) - part[axis] * scale;
  return Math.max(Math.min(wanted, -start), room - length - start);
}

/** Only the user's own command shrinks the diagram until its names are hard to read. */
export function fit(glides = true, least = 0) {
  const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
  const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
  if (!bounds || width <= 0 || height <= 0) return;
  const [left, top, right, bottom] = bounds;
  const whole = Math.min(width / (right - left), height / (bottom - top), 1.3);
  scale = whole > 0.85 * least ? whole : least; // To show all is worth slightly smaller names.
  x = MARGIN.left + offset(0, width, bounds, focus());
  y = MARGIN.top + offset(1, height, bounds, focus());
  [isFollowing, smallest] = [true, least];
  apply(glides);
}

function isInSight([left, top, right, bottom]) {
  const [[x0, y0], [x1, y1]] = [toScreen([left, top]), toScreen([right, bottom])];
  return x0 >= 0 && y0 >= MARGIN.top - 16 && x1 <= canvas.clientWidth && y1 <= canvas.clientHeight;
}

/**
 * After an edit the view stays, unless the diagram has outgrown it. `room` is what to fit, and
 * `selectedRect` gives the part that must be in sight if it is `fresh`: just added or opened.
 */
export function follow(rect, room, how, selectedRect, fresh) {
  [bounds, focus] = [room, selectedRect];
  const isWhole = isInSight(rect) || (scale === LEGIBLE && !fresh);
  if (how === "new") fit(false, LEGIBLE);
  else if (isFollowing && (how === "reshaped" || !isWhole)) fit(true, fresh ? LEGIBLE : smallest);
  else if (fresh && focus()) reveal(focus());
}

export function reveal(rect) {
  if (isInSight(rect)) return;
  const [left, top] = toScreen([(rect[0] + rect[2]) / 2, (rect[1] + rect[3]) / 2]);
  pan(canvas.clientWidth / 2 - left, canvas.clientHeight / 2 - top, true);
}

export function pan(dx, dy, glides = false) {
  [x, y, isFollowing] = [x + dx, y + dy, false];
  apply(glides);
}

export function zoom(factor, at = null) {
  const [left, top] = at ?? [canvas.clientWidth / 2, canvas.clientHeight / 2];
  const by = Math.max(Math.min(scale * factor, 4), 0.15) / scale;
  scale *= by;
  pan((left - x) * (1 - by), (top - y) * (1 - by), !at);
}

canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    if (event.deltaX && !event.ctrlKey) pan(-event.deltaX, -pixels);
    else zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.0015)), toStage(event));
  },
  { passive: false },
);

new ResizeObserver(() => isFollowing && fit(false, smallest)).observe(canvas);

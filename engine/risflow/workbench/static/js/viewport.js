// Pan and zoom.

import { byId } from "./dom.js";

const MARGIN = { left: 20, right: 20, top: 54, bottom: 16 };
const [canvas, world] = [byId("canvas"), byId("world")];
const listeners = [];
let [x, y, scale] = [0, 0, 1];
let bounds = null;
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

export function fit(glides = true) {
  const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
  const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
  if (!bounds || width <= 0 || height <= 0) return;
  const [left, top, right, bottom] = bounds;
  scale = Math.min(width / (right - left), height / (bottom - top), 1.3);
  x = MARGIN.left + (width - (left + right) * scale) / 2;
  y = MARGIN.top + (height - (top + bottom) * scale) / 2;
  isFollowing = true;
  apply(glides);
}

function isInSight([left, top, right, bottom]) {
  const [[x0, y0], [x1, y1]] = [toScreen([left, top]), toScreen([right, bottom])];
  return x0 >= 0 && y0 >= MARGIN.top - 16 && x1 <= canvas.clientWidth && y1 <= canvas.clientHeight;
}

/** After an edit the view stays, unless the diagram has outgrown it. `room` is what to fit. */
export function follow(rect, room, how) {
  bounds = room;
  if (how === "new") fit(false);
  else if (isFollowing && (how === "reshaped" || !isInSight(rect))) fit();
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

new ResizeObserver(() => isFollowing && fit(false)).observe(canvas);

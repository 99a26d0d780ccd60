// Make elements, and bring the page's up to date in place, so that focus and scrolling stay.
// Text only ever becomes a text node, never markup.

export const byId = (id) => document.getElementById(id);

function fill(element, properties, children) {
  element.handlers = {};
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (name.startsWith("on")) element[name] = element.handlers[name] = value;
    else if (name === "style") element.style.cssText = value;
    else if (value !== false && value != null)
      element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** An HTML element. The tag may carry classes, as in "button.quiet". */
export function h(tag, properties, ...children) {
  const [name, ...own] = tag.split(".");
  const names = classes(...own, properties?.class);
  return fill(document.createElement(name), { ...properties, class: names || null }, children);
}

export function svg(tag, properties, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);
}

export const classes = (...names) => names.filter(Boolean).join(" ");

const keyOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

/** Give `parent` these children, reusing those it has of the same tag and data-key. */
export function show(parent, ...children) {
  const wanted = [...fill(document.createElement("div"), null, children).childNodes];
  const spare = Map.groupBy(parent.childNodes, keyOf);
  const pairs = wanted.map((node) => [spare.get(keyOf(node))?.shift(), node]);
  for (const node of [...spare.values()].flat()) node.remove();
  pairs.forEach(([old, node], index) => {
    const place = parent.childNodes[index] ?? null;
    if ((old ?? node) !== place) parent.insertBefore(old ?? node, place);
    if (old) update(old, node);
  });
}

function update(old, node) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  const isBeingTyped =
    old.matches("input:focus:not([type=checkbox], [type=range])") && old.value !== old.defaultValue;
  const hasNewText = old.defaultValue !== node.defaultValue;
  const key = node.type === "checkbox" ? "checked" : "value";
  const wanted = node[key];
  for (const { name } of [...old.attributes]) {
    if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value: text } of node.attributes) {
    if (name === "style") old.style.cssText = node.style.cssText;
    else if (old.getAttribute(name) !== text && name !== "open") old.setAttribute(name, text);
  }
  for (const name of Object.keys({ ...old.handlers, ...node.handlers })) {
    old[name] = node.handlers[name] ?? null;
  }
  old.handlers = node.handlers;
  show(old, ...node.childNodes);
  // While an edit is on its way, a control keeps what the user has put into it.
  const isKept = isBeingTyped || (!hasNewText && document.body.classList.contains("busy"));
  if (old.matches("input, select") && !isKept && old[key] !== wanted) old[key] = wanted;
}

/** Follow the pointer until it is let go. A press that hardly moves is a click. */
export function drag(press, { move, drop, click }) {
  const ending = new AbortController();
  let moved = false;
  const listen = (type, handler) => addEventListener(type, handler, { signal: ending.signal });
  listen("pointermove", (event) => {
    moved ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > 4;
    if (moved) move?.(event);
  });
  listen("pointerup", (event) => {
    ending.abort();
    (moved ? drop : click)?.(event);
  });
  const cancel = () => {
    ending.abort();
    drop?.(null);
  };
  listen("pointercancel", cancel);
  listen("keydown", (event) => event.key === "Escape" && cancel());
}

/** A moment, in seconds since 1970. */
export function when(seconds) {
  const date = new Date(1000 * seconds);
  const time = date.toLocaleTimeString([], { timeStyle: "short" });
  const isToday = date.toDateString() === new Date().toDateString();
  return `${isToday ? "today" : date.toLocaleDateString([], { dateStyle: "medium" })}, ${time}`;
}

export const count = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

// The tab with the graph file's text. A textarea lies over a coloured copy of its lines.

import { faults } from "./checks.js";
import { byId, classes, h, show } from "./dom.js";
import { inTurn, step } from "./editing.js";
import { keep } from "./keeping.js";
import { change, state } from "./state.js";

const [area, lines] = [byId("yaml"), byId("lines")];
let [known, changed, painted] = [null, new Set(), null];
let timer = 0;
/** The line to scroll to once the tab is in view. */
let first = null;

function coloured(line) {
  const [, code, comment] = line.match(/^((?:"[^"]*"|[^#]|(?<=\S)#)*)(.*)$/s);
  const parts = code.split(/((?<![^\s{,])[\w.]+(?=:(?:\s|$))|\$\{?\w+\}?|->)/);
  const kind = (part) => (part[0] === "$" ? "reference" : part === "->" ? "arrow" : "key");
  return [
    parts.map((part, index) => (index % 2 ? h("span", { class: kind(part) }, part) : part)),
    comment && h("span.comment", null, comment),
  ];
}

function paintLines() {
  const faulty = new Set(faults().map(({ line }) => line));
  const wanted = `${[...faulty]} ${[...changed]} ${area.value}`;
  if (wanted === painted) return;
  painted = wanted;
  show(
    lines,
    area.value.split("\n").map((line, index) =>
      h(
        "div",
        {
          class: classes(changed.has(index + 1) && "changed", faulty.has(index + 1) && "faulty"),
        },
        coloured(line),
      ),
    ),
  );
}

export function goToLine(line) {
  area.scrollTop = (line - 1) * lines.firstChild.offsetHeight - area.clientHeight / 3;
}

/** Only the part that differs, so that the caret lands at the change. */
function replaceText(text) {
  const old = area.value;
  let [head, tail] = [0, 0];
  while (head < old.length && old[head] === text[head]) head++;
  const most = Math.min(old.length, text.length) - head;
  while (tail < most && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  area.setRangeText(text.slice(head, text.length - tail), head, old.length - tail, "end");
}

export function paintSource() {
  byId("source").hidden = state.tab !== "YAML";
  const { source } = state.file;
  const text = state.yaml?.text ?? state.file.text;
  if (text !== area.value) {
    const old = new Set(known === source ? area.value.split("\n") : text.split("\n"));
    changed = new Set(
      text.split("\n").flatMap((line, index) => (old.has(line) ? [] : [index + 1])),
    );
    first = [...changed][0] ?? (known === source ? null : 1);
    replaceText(text);
  }
  // After a reload, what was being typed goes into the graph as if the typing had just paused.
  if (state.yaml && !state.waiting) timer ||= setTimeout(commit, 700);
  known = source;
  if (state.tab !== "YAML") return;
  paintLines();
  if (first) goToLine(first);
  first = null;
}

function commit() {
  clearTimeout(timer);
  timer = 0;
  if (!state.yaml) return;
  inTurn(() => {
    const typed = state.yaml;
    const late = () => (state.yaml?.text === typed.text ? { yaml: null } : {});
    if (!typed || typed.text === state.file.text) return change({ yaml: null });
    return step(typed.text, { file: { ...state.file, ...typed } }, { late });
  });
}

area.oninput = () => {
  const isFirst = !state.yaml;
  state.yaml = { text: area.value, stamp: (state.yaml ?? state.file).stamp };
  changed = new Set();
  paintLines();
  clearTimeout(timer);
  timer = setTimeout(commit, 700);
  if (isFirst) change();
  else keep();
};
area.onblur = commit;
area.onscroll = () =>
  (lines.style.transform = `translate(${-area.scrollLeft}px, ${-area.scrollTop}px)`);

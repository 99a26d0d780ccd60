// The tab with the graph file's text. A textarea lies over a coloured copy of its lines.

import { faults } from "./checks.js";
import { toast } from "./dialogs.js";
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

/** What stands in place of which part of the `old` text. */
function difference(old, text) {
  let [head, tail] = [0, 0];
  while (head < old.length && old[head] === text[head]) head++;
  const most = Math.min(old.length, text.length) - head;
  while (tail < most && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  return { start: head, end: old.length - tail, part: text.slice(head, text.length - tail) };
}

/** Only the part that differs, so that the caret stays where it is. */
function replaceText(text) {
  const { start, end, part } = difference(area.value, text);
  area.setRangeText(part, start, end, "preserve");
}

/** An edit that was on its way when the typing began goes into the typed text too. */
function catchUp() {
  const { yaml, file } = state;
  if (!yaml || yaml.base === file.text || yaml.stamp !== file.stamp) return;
  const [theirs, mine] = [file.text, yaml.text].map((text) => difference(yaml.base, text));
  const isBefore = theirs.end <= mine.start;
  const shift = isBefore ? 0 : yaml.text.length - yaml.base.length;
  const both =
    yaml.text.slice(0, theirs.start + shift) + theirs.part + yaml.text.slice(theirs.end + shift);
  const isApart = isBefore || theirs.start >= mine.end;
  if (!isApart) toast("What you typed in the YAML replaces your last edit. Undo brings that back.");
  state.yaml = { ...yaml, text: isApart ? both : yaml.text, base: file.text };
}

export function paintSource() {
  byId("source").hidden = state.tab !== "YAML";
  catchUp();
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
    catchUp();
    const { text, stamp } = state.yaml ?? state.file;
    if (text === state.file.text) return change({ yaml: null });
    const late = () => ({ yaml: state.yaml.text === text ? null : { ...state.yaml, base: text } });
    return step(text, { file: { ...state.file, text, stamp } }, { late });
  });
}

area.oninput = () => {
  const isFirst = !state.yaml;
  state.yaml = { base: state.file.text, stamp: state.file.stamp, ...state.yaml, text: area.value };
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

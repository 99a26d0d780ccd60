// The tab with the graph file's text. A textarea lies over a coloured copy of its lines.

import { faults } from "./checks.js";
import { byId, classes, h, show } from "./dom.js";
import { inTurn, step } from "./editing.js";
import { state } from "./state.js";

const [area, lines] = [byId("yaml"), byId("lines")];
let [known, changed, painted] = [null, new Set(), null];
let [timer, typing] = [0, 0];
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

export function paintSource() {
  byId("source").hidden = state.tab !== "YAML";
  const { text, source } = state.file;
  if (text !== area.value && !typing) {
    const old = new Set(known === source ? area.value.split("\n") : text.split("\n"));
    changed = new Set(
      text.split("\n").flatMap((line, index) => (old.has(line) ? [] : [index + 1])),
    );
    [first, area.value] = [[...changed][0] ?? (known === source ? null : 1), text];
  }
  known = source;
  if (state.tab !== "YAML") return;
  paintLines();
  if (first) goToLine(first);
  first = null;
}

function commit() {
  if (!timer) return;
  clearTimeout(timer);
  timer = 0;
  inTurn(() => area.value !== state.file.text && step(area.value)).then(() => typing--);
}

area.oninput = () => {
  changed = new Set();
  paintLines();
  if (!timer) typing++;
  clearTimeout(timer);
  timer = setTimeout(commit, 700);
};
area.onblur = commit;
area.onscroll = () =>
  (lines.style.transform = `translate(${-area.scrollLeft}px, ${-area.scrollTop}px)`);

// The side panel for a block, a group of blocks or a loop.

import { chooseConnection, removeSelected, rename, toggle } from "./actions.js";
import { alternatives } from "./alternatives.js";
import { faultsIn } from "./checks.js";
import { h } from "./dom.js";
import { faultList, field, line, page, section, setValue } from "./fields.js";
import { iconButton } from "./icons.js";
import { prose, sentencesAbout } from "./prose.js";
import { select, state } from "./state.js";
import { panelKey } from "./typing.js";

const unplaced = (path, fields) =>
  faultList(faultsIn(path).filter((fault) => !fields.some(({ name }) => name === fault.field)));

export function blockPanel(path) {
  const { type, choice, text, subgraph, fields, inputs, outputs } = state.view.blocks[path];
  const [summary, rest] = prose(text);
  const isOwn = !path.includes(".");
  const groups = Object.entries(state.view.groups);
  const [group] = groups.find(([, { blocks }]) => blocks.includes(path)) ?? [];
  const [name, refusal] = isOwn
    ? line("the name", path, (to, options) => rename(path, to.trim(), options), {
        class: "name",
        "aria-label": "Name",
        title: "Type to rename it",
      })
    : [h("h2", null, path)];
  const value = (facts) =>
    field(facts, (typed, options) => setValue(facts.name, typed, options), {
      tip: sentencesAbout(facts.label, text),
    });
  return page(
    panelKey(),
    name,
    isOwn && iconButton("bin", "Remove the block", removeSelected, { keys: "Delete" }),
    h(
      "div.about",
      null,
      refusal,
      h("h3", null, type),
      summary,
      subgraph &&
        h(
          "button",
          { onclick: () => toggle(path) },
          state.opened.includes(path) ? "Close it" : "Open it in place",
        ),
      group &&
        h(
          "p.hint",
          null,
          `It is part of the ${group}. `,
          h("button.link", { onclick: () => select("group", group) }, `Swap the whole ${group}`),
        ),
      unplaced(path, fields),
    ),
    rest.length > 0 && section("How it works", {}, h("div.prose", null, rest)),
    fields.length > 0 && section("Parameters", {}, fields.map(value)),
    section("Types that fit here", {}, alternatives(path, choice)),
    section(
      "Ports",
      { aside: "shapes leave the frames out" },
      inputs.map((each) => port(each, "in")),
      outputs.map((each) => port(each, "out", isOwn && (() => chooseConnection(path, [each])))),
    ),
  );
}

function port({ name, type, axes, shape, optional, wires }, side, connect) {
  const other = (id) => state.view.wires[id][side === "in" ? "source" : "target"];
  const link = (id) =>
    h(
      "button.link",
      { onclick: () => select("wire", id), title: "Look at this wire" },
      `${side === "in" ? "←" : "→"} ${other(id)}`,
    );
  return h(
    "div.port",
    { "data-key": `${side} ${name}` },
    h("span.side", null, side),
    h("b", null, name),
    h("span.shape", { title: axes }, shape),
    h("p.help", null, type, optional && ", optional", axes && ` · ${axes}`),
    h(
      "p",
      null,
      [...Map.groupBy(wires, other).values()].map(([id]) => link(id)),
      connect && h("button.link", { onclick: connect }, "Connect…"),
    ),
  );
}

export function groupPanel(name) {
  const { type, blocks } = state.view.groups[name];
  return page(
    `group ${name}`,
    h("h2", null, name),
    null,
    h(
      "div.about",
      null,
      h("h3", null, type),
      h("p.summary", null, `One block can take the place of ${blocks.join(", ")}.`),
    ),
    section("Types that fit here", {}, alternatives(name, type)),
  );
}

export function loopPanel(path) {
  const fields = state.view.loops[path];
  const isOwn = !path.includes(".");
  const feedback = Object.entries(state.view.wires).filter(([, { loop }]) => loop === path);
  return page(
    `loop ${path}`,
    h("h2", null, `↻ ${path}`),
    isOwn && iconButton("bin", "Remove the loop", removeSelected, { keys: "Delete" }),
    h(
      "div.about",
      null,
      h(
        "p.summary",
        null,
        "Its blocks take turns. A dashed wire delivers the previous iteration's value.",
      ),
      unplaced(path, fields),
    ),
    section(
      "Limits",
      {},
      fields.map((facts) => field(facts, (text, options) => setValue(facts.name, text, options))),
    ),
    section(
      "Feedback",
      {},
      feedback.map(([id, { source, target }]) =>
        h(
          "p",
          null,
          h("button.link", { onclick: () => select("wire", id) }, `${source} → ${target}`),
        ),
      ),
    ),
  );
}

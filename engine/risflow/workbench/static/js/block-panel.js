// The side panel for a block or a loop.

import { chooseConnection, removeSelected, rename, toggle } from "./actions.js";
import { faultsIn } from "./checks.js";
import { classes, h } from "./dom.js";
import { edit } from "./editing.js";
import { faultList, field, line, page, section, setValue, waitingFor } from "./fields.js";
import { iconButton } from "./icons.js";
import { summaries } from "./library.js";
import { prose, sentencesAbout } from "./prose.js";
import { question } from "./server.js";
import { change, draft, select, state } from "./state.js";
import { panelKey } from "./typing.js";

const [fits, misfits] = ["fits", "misfits"].map(question);
/** The types that are ticked for a comparison, and the last list that was known, of one block. */
let choice = { place: null, ticked: new Set(), types: null };

const unplaced = (path, fields) =>
  faultList(faultsIn(path).filter((fault) => !fields.some(({ name }) => name === fault.field)));

export function blockPanel(path) {
  const { type, text, subgraph, fields, inputs, outputs } = state.view.blocks[path];
  const [summary, rest] = prose(text);
  const isOwn = !path.includes(".");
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
      unplaced(path, fields),
    ),
    rest.length > 0 && section("How it works", {}, h("div.prose", null, rest)),
    fields.length > 0 && section("Parameters", {}, fields.map(value)),
    section("Types that fit here", {}, alternatives(path, type), leftOut(path)),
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

function alternatives(path, present) {
  const place = [state.file.source, state.variant, path].join();
  if (choice.place !== place) choice = { place, ticked: new Set([present]), types: null };
  const answer = state.unreadable
    ? null
    : fits({ draft: draft(), variant: state.variant, block: path });
  if (answer?.error) return h("p.hint", null, answer.error);
  choice.types = answer?.value ?? choice.types;
  if (!choice.types) return waitingFor("Trying every type in this place");
  const types = [...new Set([present, ...choice.types])].sort();
  if (types.length < 2) return h("p.hint", null, "No other type passes the check in this place.");
  const ticked = types.filter((type) => choice.ticked.has(type));
  const after = () => ({ selection: null, variant: "" });
  return [
    types.map((type) => alternative(path, type, type === present)),
    h(
      "button.primary.wide",
      {
        disabled: ticked.length < 2,
        onclick: () => edit("compare", { path, types: ticked }, { after }),
      },
      ticked.length < 2
        ? "Tick several to compare them"
        : `Compare these ${ticked.length} on the same draws`,
    ),
  ];
}

/** Related types that do not fit, and the user's own, each with its reason. */
function leftOut(path) {
  function ontoggle({ target }) {
    choice.wantsReasons = target.open;
    change();
  }
  const asked = { draft: draft(), variant: state.variant, block: path };
  const answer = choice.wantsReasons && !state.unreadable && misfits(asked);
  const reasons = Object.entries(answer?.value ?? {}).map(([type, why]) =>
    h("div.misfit", null, h("b", null, type), h("p.help", null, why)),
  );
  const none = h("p.help", null, answer?.error ?? "No similar type is left out.");
  return h(
    "details",
    { ontoggle, "data-key": choice.place },
    h("summary", null, "Why others do not fit"),
    choice.wantsReasons && (!answer ? waitingFor("Trying them") : reasons.length ? reasons : none),
  );
}

function alternative(path, type, isPresent) {
  function onchange({ target }) {
    choice.ticked[target.checked ? "add" : "delete"](type);
    change();
  }
  return h(
    "div.row",
    { "data-key": type, class: classes(isPresent && "current") },
    h(
      "label",
      { title: summaries.get(type) },
      h("input", { type: "checkbox", checked: choice.ticked.has(type), onchange }),
      h("span", null, type),
    ),
    isPresent
      ? h("span.aside", null, "in place")
      : h(
          "button.link",
          {
            "aria-label": `Swap in ${type}`,
            onclick: () => edit("swap", { path, type_name: type }),
          },
          "Swap in",
        ),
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

// What floats over the diagram: its buttons, and the word on an empty or unreadable one.

import { addBlock, tidy } from "./actions.js";
import { byId, count, h, show, when } from "./dom.js";
import { look } from "./editing.js";
import { reload, restore, save } from "./files.js";
import { icon, iconButton } from "./icons.js";
import { discard } from "./keeping.js";
import { showKeys } from "./keys.js";
import { saveFile } from "./plot-panel.js";
import { change, isEdited, state } from "./state.js";
import { fit, zoom } from "./viewport.js";

export function paintTools() {
  const { view, unreadable } = state;
  show(
    byId("tools"),
    view &&
      h(
        "div.left",
        null,
        h(
          "button",
          { onclick: () => addBlock(), title: "Add a block (A)" },
          icon("plus"),
          "Add block",
        ),
        view.variants.length > 0 && variantChoice(),
        reach(),
      ),
    view &&
      h(
        "div.right",
        null,
        iconButton("minus", "Zoom out", () => zoom(0.8), { keys: "−" }),
        iconButton("plus", "Zoom in", () => zoom(1.25), { keys: "+" }),
        iconButton("fit", "Fit the diagram", () => fit(), { keys: "F" }),
        iconButton("tidy", "Lay it out afresh", tidy, { keys: "T" }),
        iconButton("download", "Export the diagram as SVG", exportDiagram),
        iconButton("help", "Keys", showKeys, { keys: "?" }),
      ),
    banner(),
    unreadable
      ? word(
          "This text gives no diagram",
          unreadable[0].message,
          h("button", { onclick: () => change({ tab: "YAML" }) }, "Show the YAML"),
        )
      : !view
        ? word("", h("span.spinner"), "Laying the diagram out")
        : !view.scene.boxes.length &&
          word(
            "An empty page",
            "Start with a source such as RandomBits, and drag from its output to go on.",
            h("button.primary", { onclick: () => addBlock() }, "Add the first block"),
          ),
  );
}

function exportDiagram() {
  const { readable, variant, opened, view } = state;
  return saveFile("diagram", { draft: readable, variant, opened, layout: view.layout });
}

/** The curves that an edit changes. */
function reach() {
  const { followers } = state.view;
  if (!state.variant) {
    return (
      followers.length > 0 &&
      h("span.hint", { title: followers.join("\n") }, "Edits reach every variant")
    );
  }
  const names =
    followers.length > 2
      ? count(followers.length, "other")
      : followers.map((each) => `“${each}”`).join(" and ");
  const text = followers.length
    ? `Edits change this variant and ${names}`
    : "Edits change this variant alone";
  return h("span.flag", { title: followers.join("\n") || null }, text);
}

function banner() {
  const { cutOff, changedOnDisk, file, drafts } = state;
  const saying = (text, ...buttons) =>
    h(
      "div.banner",
      { role: "alert" },
      h("span", null, text),
      buttons.map(([label, onclick]) => h("button", { onclick }, label)),
    );
  if (cutOff) return saying(`${cutOff}${isEdited() ? " Your edits will be offered there." : ""}`);
  if (changedOnDisk) return saying(`${file.source} has changed on disk.`, ["Load it", reload]);
  if (changedOnDisk === "") {
    return saying(`${file.source} has been moved or deleted.`, ["Save it again", () => save()]);
  }
  const kept = !isEdited() && drafts.find(({ work }) => work.file.source === file.source);
  return (
    kept &&
    saying(
      `There are unsaved edits ${file.source ? "of this graph" : "of a new graph"} from ${when(kept.time)}.`,
      ["Restore them", () => restore(kept)],
      ["Discard them", () => discard(kept.name)],
    )
  );
}

function variantChoice() {
  const variants = [{ name: "", label: "The graph itself" }, ...state.view.variants];
  const option = ({ name, label }) =>
    h("option", { value: name, selected: name === state.variant }, label || name);
  return h(
    "select",
    { "aria-label": "Variant to show", onchange: (event) => look({ variant: event.target.value }) },
    variants.map(option),
  );
}

const word = (title, text, action) =>
  h("div.word", { "data-key": title }, title && h("h2", null, title), h("p", null, text), action);

// What floats over the diagram: its buttons, and the word on an empty or unreadable one.

import { addBlock, tidy } from "./actions.js";
import { byId, h, show } from "./dom.js";
import { look } from "./editing.js";
import { reload } from "./files.js";
import { icon, iconButton } from "./icons.js";
import { showKeys } from "./keys.js";
import { change, state } from "./state.js";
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
        state.variant && h("span.flag", null, "Edits go into this variant"),
      ),
    view &&
      h(
        "div.right",
        null,
        iconButton("minus", "Zoom out", () => zoom(0.8), { keys: "−" }),
        iconButton("plus", "Zoom in", () => zoom(1.25), { keys: "+" }),
        iconButton("fit", "Fit the diagram", () => fit(), { keys: "F" }),
        iconButton("tidy", "Lay it out afresh", tidy, { keys: "T" }),
        iconButton("help", "Keys", showKeys, { keys: "?" }),
      ),
    state.changedOnDisk &&
      h(
        "div.banner",
        null,
        `${state.file.source} has changed on disk.`,
        h("button", { onclick: reload }, "Load it"),
      ),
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

function variantChoice() {
  const names = ["", ...state.view.variants.map(({ name }) => name)];
  const option = (name) =>
    h(
      "option",
      { value: name, selected: name === state.variant },
      name ? `Variant ${name}` : "The graph itself",
    );
  return h(
    "select",
    { "aria-label": "Variant to show", onchange: (event) => look({ variant: event.target.value }) },
    names.map(option),
  );
}

const word = (title, text, action) =>
  h("div.word", { "data-key": title }, title && h("h2", null, title), h("p", null, text), action);

// The bar at the top: the way to the gallery, the graph's name, undo, save and run.

import { byId, h, show } from "./dom.js";
import { redo, undo } from "./editing.js";
import { save } from "./files.js";
import { icon, iconButton } from "./icons.js";
import { isRunning, otherRun, runOrStop } from "./running.js";
import { change, isEdited, state } from "./state.js";

export function paintBar() {
  const { file, view, inGallery } = state;
  const name = file && (file.source || "New graph");
  document.title = file && !inGallery ? `${isEdited() ? "• " : ""}${name} · risflow` : "risflow";
  document.body.classList.toggle("busy", state.waiting > 0);
  const home = h(
    "button.home",
    { title: "The gallery (G)", onclick: () => change({ inGallery: true }) },
    h("img", { src: "icon.svg", alt: "" }),
    "risflow",
    !inGallery && h("span", null, "Gallery"),
  );
  if (inGallery || !file) {
    return show(
      byId("bar"),
      home,
      h("div.title"),
      file && h("button", { onclick: () => change({ inGallery: false }) }, `Back to ${name}`),
    );
  }
  return show(
    byId("bar"),
    home,
    h(
      "div.title",
      null,
      h("b", null, name),
      isEdited() && h("span.flag", null, "edited"),
      h("span", { title: view?.title }, view?.title),
    ),
    iconButton("undo", "Undo", undo, { keys: "Ctrl+Z", disabled: !state.undo.length }),
    iconButton("redo", "Redo", redo, { keys: "Ctrl+Shift+Z", disabled: !state.redo.length }),
    file.stamp &&
      h("button", { "data-key": "save", onclick: () => save(), title: "Ctrl+S" }, "Save"),
    h("button", { "data-key": "save as", onclick: () => save(true) }, "Save as…"),
    runButton(),
  );
}

function runButton() {
  const other = otherRun();
  const stops = isRunning() || other !== null;
  const word = state.hangs ? "End it now" : "Stop";
  const text = other !== null ? `${word} ${other || "the unsaved graph"}` : stops ? word : "Run";
  const onclick = ({ detail }) => detail < 2 && runOrStop(); // A double click would stop it again.
  return h(
    "button.primary.run",
    { "data-key": "run", class: stops && "stops", onclick, title: "Ctrl+Enter" },
    icon(stops ? "stop" : "play"),
    text,
  );
}

// Put the page together, and take up where it was before a reload.

import { paintBar } from "./bar.js";
import { blockPanel, groupPanel, loopPanel } from "./block-panel.js";
import { paintDiagram } from "./diagram.js";
import { paintDock } from "./dock.js";
import { byId, show } from "./dom.js";
import { look } from "./editing.js";
import { open, watchDisk } from "./files.js";
import { paintGallery } from "./gallery.js";
import { graphPanel } from "./graph-panel.js";
import { findDrafts, keep, startKeeping } from "./keeping.js";
import { library } from "./library.js";
import { plotPanel } from "./plot-panel.js";
import "./pointer.js";
import { followRun } from "./running.js";
import { change, onChange, state } from "./state.js";
import { paintTools } from "./tools.js";
import { resumeTyping } from "./typing.js";
import { wirePanel } from "./wire-panel.js";
import { paintPins } from "./wiring.js";

const PANELS = {
  block: blockPanel,
  group: groupPanel,
  loop: loopPanel,
  wire: wirePanel,
  plot: plotPanel,
};
let followed;

function paintBench() {
  const { view, selection } = state;
  const wasHidden = byId("bench").hidden;
  byId("bench").hidden = state.inGallery || !state.file;
  if (byId("bench").hidden) return;
  // From a field the focus never falls to the diagram, where the next key could remove a block.
  const hadFocus = document.activeElement.matches("#panel :not(input, select)");
  show(byId("panel"), view && (selection ? PANELS[selection.kind](selection.id) : graphPanel()));
  paintDock();
  paintDiagram();
  paintPins();
  paintTools();
  if (wasHidden || (hadFocus && document.activeElement === document.body)) byId("canvas").focus();
  if (view) library();
  if (followed !== state.runOf) followRun();
  followed = state.runOf;
}

async function openAsked() {
  const asked = new URLSearchParams(location.hash.slice(1)).get("open");
  history.replaceState(null, "", location.pathname);
  if (asked) await open(asked);
  change({ inGallery: !state.file });
}

onChange(() => {
  paintBar();
  paintGallery();
  paintBench();
  if (state.folder) keep();
});
addEventListener("focus", () => change({ resultChanges: state.resultChanges + 1 }));
addEventListener("hashchange", openAsked);
setInterval(watchDisk, 1500);
await startKeeping();
if (state.file) look().then(resumeTyping).then(findDrafts);
openAsked();

// The lower part: its tabs and its height, the list of faults, and the command below it.

import { checked, faults } from "./checks.js";
import { toast } from "./dialogs.js";
import { byId, count, drag, h, show } from "./dom.js";
import { runsSheet } from "./history.js";
import { iconButton } from "./icons.js";
import { rectOf } from "./places.js";
import { curves, runStatus, tables } from "./results.js";
import { curvesInView } from "./shown.js";
import { goToLine, paintSource } from "./source.js";
import { change, select, state } from "./state.js";
import { showTyped, unentered } from "./typing.js";
import { reveal } from "./viewport.js";

const [sheet, grip] = [byId("sheet"), byId("grip")];
const SHEETS = {
  Curves: () => curves(sheet.clientWidth, sheet.clientHeight),
  Tables: tables,
  Runs: runsSheet,
  YAML: null,
  Faults: faultSheet,
};
let lastCommand = null;

function notices() {
  const sources = [checked(), state.run, curvesInView()?.value];
  return [...new Set(sources.flatMap((each) => each?.notices ?? []))];
}

const height = () => Math.max(Math.min(state.dockHeight, innerHeight - 200), 170);

const isTall = () => height() > 0.6 * innerHeight;
const toggleHeight = () => change({ dockHeight: innerHeight * (isTall() ? 0.44 : 1) });
const refused = () => unentered().filter(([, { error }]) => error);

export function paintDock() {
  const tab = (name) =>
    h(
      "button",
      {
        role: "tab",
        "aria-controls": name === "YAML" ? "source" : "sheet",
        "aria-selected": `${name === state.tab}`,
        onclick: () =>
          change({ tab: name, resultChanges: state.resultChanges + (name === "Runs") }),
      },
      name,
      name === "Faults" && counter(),
    );
  byId("dock").style.height = state.tab ? `${height()}px` : "";
  grip.hidden = !state.tab;
  show(
    byId("tabs"),
    h("div", { role: "tablist" }, Object.keys(SHEETS).map(tab)),
    runStatus(),
    state.tab &&
      iconButton("tall", isTall() ? "Give the diagram room" : "Give this more room", toggleHeight, {
        class: isTall() && "flipped",
      }),
    iconButton(state.tab ? "down" : "up", state.tab ? "Fold this away" : "Unfold", () =>
      change({ tab: state.tab ? null : "Curves" }),
    ),
  );
  sheet.ariaLabel = state.tab;
  sheet.hidden = !SHEETS[state.tab];
  show(sheet, SHEETS[state.tab]?.());
  paintSource();
  paintCommand();
}

function counter() {
  const total = faults().length + refused().length;
  if (total) return h("span.count.faults", null, total);
  return notices().length > 0 && h("span.count", null, count(notices().length, "notice"));
}

function faultSheet() {
  const rows = [
    ...refused().map(([key, { error }]) =>
      h("button.finding.fault", { onclick: () => showTyped(key) }, h("span", null, "typed"), error),
    ),
    ...faults().map((fault) =>
      h(
        "button.finding.fault",
        { onclick: () => goTo(fault) },
        h("span", null, fault.line > 0 && `line ${fault.line}`),
        fault.message,
        h("small", null, fault.elsewhere),
      ),
    ),
    ...notices().map((notice) => h("p.finding", null, h("span", null, "notice"), notice)),
  ];
  const none = checked()
    ? "No faults in any variant or point that is to run."
    : "Checking every variant and point.";
  return rows.length ? h("div.sheet", null, rows) : h("div.empty", null, h("p.hint", null, none));
}

async function goTo({ block, wire, field, line }) {
  const { blocks = {}, loops = {}, wires = {} } = state.view ?? {};
  const owner = Object.keys(blocks).findLast((path) => `${block}.`.startsWith(`${path}.`));
  if (wire in wires) select("wire", wire);
  else if (block in loops) select("loop", block);
  else if (owner) {
    select("block", owner);
    reveal(rectOf(owner));
  } else if (line) {
    await change({ tab: "YAML" });
    return goToLine(line);
  } else select(null);
  await change();
  return byId(`field ${field}`)?.focus();
}

function paintCommand() {
  const fresh = checked()?.command;
  lastCommand = state.view ? (fresh ?? lastCommand) : null;
  const copy = () =>
    navigator.clipboard.writeText(fresh.text).then(() => toast("Copied the command."));
  byId("command").classList.toggle("stale", !fresh);
  show(
    byId("command"),
    h("code", { title: lastCommand?.text }, lastCommand?.text),
    lastCommand?.needs_saving && h("span.flag", null, "once it is saved"),
    iconButton("copy", "Copy the command", copy, { disabled: !fresh }),
  );
}

grip.onpointerdown = (press) => {
  const start = height();
  press.preventDefault();
  drag(press, { move: (event) => change({ dockHeight: start + press.clientY - event.clientY }) });
};
grip.onkeydown = ({ key }) =>
  change({ dockHeight: height() + ({ ArrowUp: 40, ArrowDown: -40 }[key] ?? 0) });
addEventListener("resize", () => change());

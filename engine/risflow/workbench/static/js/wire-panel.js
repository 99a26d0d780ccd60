// The side panel for a wire: what it carries, iteration by iteration.

import { removeSelected } from "./actions.js";
import { axes } from "./axes.js";
import { faults } from "./checks.js";
import { count, h, svg } from "./dom.js";
import { faultList, page, section, waitingFor } from "./fields.js";
import { iconButton } from "./icons.js";
import { question } from "./server.js";
import { change, draft, select, state } from "./state.js";

const [WIDTH, HEIGHT] = [316, 290];
const look = question("look");
/** The iteration in view, and the wire of which graph that was chosen for. */
let [shown, chosenFor, player] = [Infinity, null, 0];

export function wirePanel(id) {
  const { source, target, loop, type, meaning, shape, edge } = state.view.wires[id];
  const remove = edge && iconButton("bin", "Remove the wire", removeSelected, { keys: "Delete" });
  const place = [state.file.source, state.variant, id].join();
  if (place !== chosenFor) [shown, chosenFor, player] = [Infinity, place, clearTimeout(player)];
  const isLoopShown = loop in state.view.loops;
  return page(
    `wire ${id}`,
    h("h2", { title: source }, source),
    remove,
    h(
      "div.about",
      null,
      h("h3", null, type, h("span.shape", null, shape)),
      h("p.summary", null, meaning),
      h(
        "p.hint",
        null,
        `To ${target}`,
        loop && [
          ", as feedback of ",
          isLoopShown ? h("button.link", { onclick: () => select("loop", loop) }, loop) : loop,
        ],
      ),
      faultList(faults().filter(({ wire }) => wire === id)),
    ),
    section("What it carries", {}, state.view.sweep.map(pointChoice), carried(source)),
  );
}

function pointChoice({ name, unit, points }) {
  const onchange = ({ target }) => change({ point: { ...state.point, [name]: target.value } });
  const own = state.view.parameters.find((each) => each.name === name);
  return h(
    "div.field",
    { "data-key": name },
    h("label", { for: `at ${name}` }, name),
    h(
      "select",
      { id: `at ${name}`, onchange },
      h("option", { value: "" }, own ? `${own.value || own.text} ${unit} (as set)` : "as set"),
      points.map((value) =>
        h("option", { value, selected: state.point[name] === value }, `${value} ${unit}`),
      ),
    ),
  );
}

function carried(wire) {
  if (state.unreadable || state.view.faults.length)
    return h("p.hint", null, "This shows once the graph has no faults.");
  const indices = state.view.sweep.map(({ name, points }) => [
    name,
    points.indexOf(state.point[name]),
  ]);
  const point = Object.fromEntries(indices.filter(([, index]) => index >= 0));
  const answer = look({ draft: draft(), variant: state.variant, wire, point });
  if (!answer) return h("div.probe.pending", null, waitingFor("Simulating a batch"));
  if (answer.error) return h("p.fault", null, answer.error);
  const probe = answer.value;
  const index = Math.min(shown, probe.pictures.length - 1);
  return h(
    "div.probe",
    null,
    probe.iterations.length > 1 && slider(probe.iterations, index),
    svg(
      "svg",
      {
        class: "plot",
        viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
        role: "img",
        "aria-label": probe.reach ? "Constellation" : "Histogram",
      },
      (probe.reach ? constellation : histogram)(probe, probe.pictures[index]),
    ),
    h(
      "p.hint",
      null,
      `From the first ${count(probe.frames, "frame")} of a run.`,
      index > 0 && !probe.reach && " The outline is iteration 1.",
    ),
  );
}

function slider(iterations, index) {
  function turnTo(next, plays) {
    clearTimeout(player);
    shown = next;
    player =
      plays &&
      next < iterations.length - 1 &&
      setTimeout(turnTo, Math.min(700, 4000 / iterations.length), next + 1, true);
    change();
  }
  return h(
    "div.slider",
    null,
    iconButton(player ? "stop" : "play", player ? "Pause" : "Play the iterations", () =>
      player ? turnTo(index) : turnTo(0, true),
    ),
    h("input", {
      type: "range",
      "aria-label": "Iteration",
      min: 0,
      max: iterations.length - 1,
      value: index,
      oninput: ({ target }) => turnTo(Number(target.value)),
    }),
    h("span", null, `Iteration ${iterations[index]}`),
  );
}

function constellation({ reach }, points) {
  const scale = (label) => ({ label, limits: [-reach, reach] });
  const { at, parts } = axes(scale("In phase"), scale("Quadrature"), [58, 6, 58 + 244, 6 + 244]);
  const inside = points.filter((each) => each.every((value) => Math.abs(value) <= reach));
  const dots = new Set(
    inside.map(
      (each) =>
        `M${at(...each.map((value) => (value / reach + 1) / 2)).map((v) => v.toFixed(1))}h0`,
    ),
  );
  return [
    parts,
    svg("path", { class: dots.size < 300 ? "dots few" : "dots", d: [...dots].join("") }),
  ];
}

function histogram({ kind, edges, pictures: [first] }, shares) {
  const top = 1.05 * Math.max(...shares, ...first);
  const x = { label: kind === "Llr" ? "LLR" : kind, limits: [edges[0], edges.at(-1)] };
  const { at, parts } = axes(x, { label: "Share of values", limits: [0, top] }, [
    58,
    6,
    WIDTH - 10,
    HEIGHT - 40,
  ]);
  const steps = (each) =>
    each.flatMap((share, bin) => [
      at(bin / each.length, share / top),
      at((bin + 1) / each.length, share / top),
    ]);
  const bars = (kinds, each) =>
    svg("path", { class: kinds, d: `M${at(0, 0)}L${steps(each).join("L")}L${at(1, 0)}` });
  return [parts, bars("bars", shares), shares !== first && bars("bars first", first)];
}

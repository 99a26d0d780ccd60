// Draw the engine's model of a chart: curves with their intervals, or heat maps.

import { axes, number, ticksOf } from "./axes.js";
import { classes, h, svg } from "./dom.js";
import { change } from "./state.js";

const polygon = (corners, turn = 0, inner = 1) => {
  const corner = (_, i) => {
    const [angle, radius] = [turn + (2 * Math.PI * i) / corners, i % 2 ? inner : 1];
    return [1.15 * radius * Math.sin(angle), -1.15 * radius * Math.cos(angle)];
  };
  return `M${Array.from({ length: corners }, corner).join("L")}z`;
};
/** By Matplotlib's names, with a radius of 1. */
const MARKERS = {
  o: "M-1,0a1,1 0 1 0 2,0a1,1 0 1 0 -2,0",
  s: "M-1,-1h2v2h-2z",
  x: "M-1,-1L1,1M1,-1L-1,1",
  P: "M-1,0H1M0,-1V1",
  "^": polygon(3),
  v: polygon(3, Math.PI),
  "<": polygon(3, -Math.PI / 2),
  ">": polygon(3, Math.PI / 2),
  D: polygon(4),
  p: polygon(5),
  h: polygon(6),
  "*": polygon(10, 0, 0.4),
};
const VIRIDIS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
/** The look of the legend's entry under the pointer. */
let stressed = null;

function marker([x, y], { marker: shape, markersize = 6, markerfacecolor, color }) {
  const transform = `translate(${x} ${y}) scale(${0.6 * markersize})`;
  return (
    shape &&
    svg("path", {
      class: "marker",
      d: MARKERS[shape],
      transform,
      stroke: color,
      fill: markerfacecolor ?? color,
    })
  );
}

function line(d, { color, linestyle, linewidth = 1.4 }) {
  const dashes = Array.isArray(linestyle)
    ? linestyle[1].map((length) => 1.5 * length).join(" ")
    : null;
  return (
    linestyle !== "" &&
    svg("path", {
      d,
      fill: "none",
      stroke: color,
      "stroke-width": 1.2 * linewidth,
      "stroke-dasharray": dashes,
    })
  );
}

const isLike = (look, other) =>
  other.marker || other.color !== "#444444"
    ? look.color === other.color
    : `${look.linestyle}` === `${other.linestyle}`;

function trace(curve, panel, at) {
  const { name, look, x, y, xs, ys, ends, every } = curve;
  const drawn = x.map((_, i) => x[i] !== null && y[i] !== null);
  const path = drawn
    .map((is, i) => (is ? `${drawn[i - 1] ? "L" : "M"}${at(x[i], y[i])}` : ""))
    .join("");
  const point = (i) => {
    const where = `${panel.x.label || "At"}: ${panel.x.names[xs[i]] ?? number(xs[i])}`;
    const interval = ends
      ? `\n95 % interval: ${number(ends[0][i], 3)} to ${number(ends[1][i], 3)}`
      : "";
    const [cx, cy] = at(x[i], y[i]);
    return [
      curve.y_bars.map(
        ({ to, cut }) => to[i] !== null && bar([cx, cy], at(x[i], to[i]), cut[i], look),
      ),
      curve.x_bars.map(
        ({ to, cut }) => to[i] !== null && bar([cx, cy], at(to[i], y[i]), cut[i], look),
      ),
      marker([cx, cy], look),
      svg(
        "circle",
        { class: "spot", cx, cy, r: 8 },
        svg(
          "title",
          null,
          `${name}\n${where}\n${panel.y.label}: ${number(ys[i])}${interval}`.trim(),
        ),
      ),
    ];
  };
  const floors = panel.floors
    .filter((floor) => panel.traces[floor.trace] === curve)
    .map((floor) => [
      floor.from !== null &&
        drawn[floor.from] &&
        line(`M${at(x[floor.from], y[floor.from])}L${at(floor.x, 0.015)}`, {
          ...look,
          linestyle: [0, [1, 2.5]],
          linewidth: 0.7,
        }),
      marker(at(floor.x, 0.015), {
        marker: panel.sideways ? "<" : "v",
        markersize: 5,
        color: look.color,
      }),
    ]);
  return svg(
    "g",
    { class: classes("trace", stressed && !isLike(look, stressed) && "faint") },
    line(path, look),
    drawn.map((is, i) => is && i % every === 0 && point(i)),
    floors,
  );
}

/** Half of an interval. One that is cut off ends in an arrow, and any other in a cap. */
function bar([x0, y0], [x, y], isCut, { color }) {
  const [dx, dy] = [Math.sign(x - x0), Math.sign(y - y0)];
  const [backX, backY] = isCut ? [x - 4 * dx, y - 4 * dy] : [x, y];
  const cap = `M${backX - 3 * dy},${backY - 3 * dx}L${x},${y}L${backX + 3 * dy},${backY + 3 * dx}`;
  return svg("path", { class: "bar", d: `M${x0},${y0}L${x},${y}${cap}`, stroke: color });
}

function curves(panel, width, height) {
  const left = panel.sideways
    ? Math.min(14 + 6.5 * Math.max(...panel.x.ticks.map(([, text]) => text.length)), width / 2)
    : 62;
  const rect = [left, 8, width - 12, height - 42];
  const downwards = { ...panel.x, ticks: panel.x.ticks.map(([share, text]) => [1 - share, text]) };
  const { at, parts } = panel.sideways
    ? axes(panel.y, downwards, rect)
    : axes(panel.x, panel.y, rect);
  const place = panel.sideways ? (x, y) => at(y, 1 - x) : at;
  const box = { x: rect[0], y: rect[1], width: rect[2] - rect[0], height: rect[3] - rect[1] };
  return [
    parts,
    svg(
      "svg",
      { ...box, viewBox: Object.values(box).join(" ") },
      panel.traces.map((each) => trace(each, panel, place)),
    ),
  ];
}

function colourAt(share) {
  const along = 4 * Math.max(Math.min(share, 0.9999), 0);
  const [from, to] = VIRIDIS.slice(Math.floor(along));
  return `color-mix(in srgb, ${to} ${100 * (along % 1)}%, ${from})`;
}

function heatMap({ title, x, y, colour, values, shares, clean }, width, height) {
  const [top, right, bottom] = [22, width - 86, height - 42];
  const { at, parts } = axes(x, y, [62, top, right, bottom]);
  const [rows, columns] = [values.length, values[0].length];
  const patch = ([left, upper], [end, lower], fill, tip) =>
    svg(
      "rect",
      {
        x: left,
        y: upper,
        width: end - left + 0.4,
        height: lower - upper + 0.4,
        style: `fill: ${fill}`,
      },
      tip && svg("title", null, tip),
    );
  const cell = (share, column, row) =>
    patch(
      at(column / columns, (row + 1) / rows),
      at((column + 1) / columns, row / rows),
      clean[row][column] ? "white" : share === null ? "#bbbbbb" : colourAt(share),
      `${x.label}: ${x.names[column]}\n${y.label}: ${y.names[row]}\n${colour.label}: ${number(values[row][column])}`,
    );
  const heightAt = (share) => at(0, share)[1];
  return [
    parts,
    shares.map((each, row) => each.map((share, column) => cell(share, column, row))),
    svg("text", { x: (62 + right) / 2, y: 13, class: "middle title" }, title),
    svg(
      "text",
      { transform: `translate(${width - 10} ${height / 2}) rotate(-90)`, class: "middle" },
      colour.label,
    ),
    Array.from({ length: 40 }, (_, i) =>
      patch([right + 10, heightAt((i + 1) / 40)], [right + 22, heightAt(i / 40)], colourAt(i / 39)),
    ),
    ticksOf(colour).map(([share, text]) =>
      svg("text", { x: right + 27, y: heightAt(share) + 4 }, text),
    ),
  ];
}

function legendEntry([text, look], own, toggle) {
  const [name, isHidden] = [own.key, own.by.length > 0];
  const stress = (value) => () => {
    stressed = value;
    change();
  };
  const sample = svg(
    "svg",
    { class: "plot", width: 34, height: 16 },
    line("M1,8H33", look),
    marker([17, 8], look),
  );
  if (!name) return h("li", null, h("span", null, sample, text));
  const onclick = () => {
    stressed = null;
    toggle(own);
  };
  return h(
    "li",
    {
      "data-key": name,
      onpointerenter: stress(isHidden ? null : look),
      onpointerleave: stress(null),
    },
    h(
      "button",
      { "aria-pressed": `${!isHidden}`, title: isHidden ? "Show it" : "Hide it", onclick },
      sample,
      text,
    ),
  );
}

/** A click on an entry calls `toggle` with the engine's switch for it. */
export function legend({ title, legend: entries, switches }, toggle) {
  const entry = (each, i) => legendEntry(each, switches[i], toggle);
  return h("div.legend", null, title && h("p", null, title), h("ul", null, entries.map(entry)));
}

/** As many side by side as stay legible. Further rows scroll into view. */
export function panels(list, width, height) {
  const most = Math.max(Math.floor(width / (list[0].traces ? 225 : 300)), 1);
  const least = Math.ceil(list.length / most);
  const rows = list.length > 2 && height > 440 ? Math.max(least, 2) : least;
  const tall = Math.max(height / rows, Math.min(height, 220));
  const room = width - (rows * tall > height ? 14 : 0);
  const wide = Math.floor(Math.min(room / Math.ceil(list.length / rows), 2.6 * tall));
  return h(
    "div.panels",
    null,
    list.map((panel) =>
      svg(
        "svg",
        { class: "plot", width: wide, height: tall, role: "img", "aria-label": panel.y.label },
        (panel.traces ? curves : heatMap)(panel, wide, tall),
      ),
    ),
  );
}

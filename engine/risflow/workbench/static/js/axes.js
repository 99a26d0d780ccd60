// The frame, grid, ticks and labels of a plot.

import { svg } from "./dom.js";

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

export function number(value, digits = 4) {
  if (value === null) return "∞";
  const isExtreme = value && (Math.abs(value) < 0.001 || Math.abs(value) >= 1e6);
  return (isExtreme ? value.toExponential(2) : `${Number(value.toPrecision(digits))}`).replaceAll(
    "-",
    "−",
  );
}

/** Each tick's share of the axis, and its text. One without a text is a minor grid line. */
export function ticksOf(
  { ticks, limits: [low, high], log, whole, names },
  most = 7,
  isUpright = false,
) {
  // Of too many for a narrow axis, every few keep their texts.
  const every = Math.ceil(ticks?.length / (names?.length && isUpright ? 40 : 1.6 * most));
  if (ticks?.length) return ticks.map(([share, text], index) => [share, index % every ? "" : text]);
  const found = [];
  if (log) {
    const [first, last] = [Math.log10(low), Math.log10(high)];
    for (let power = Math.floor(first); power <= last; power++) {
      const text = `10${`${power}`.replace("-", "⁻").replace(/\d/g, (digit) => RAISED[digit])}`;
      for (let by = 1; by < (last - first > 8 ? 2 : 10); by++) {
        const isNamed = by === 1 && power % Math.ceil((last - first) / 9) === 0;
        found.push([(power + Math.log10(by) - first) / (last - first), isNamed ? text : ""]);
      }
    }
  } else {
    const unit = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = Math.max(
      unit * [1, 2, 5, 10].find((by) => by * unit * most >= high - low),
      whole ? 1 : 0,
    );
    for (let index = 0; index <= most + 1; index++) {
      const value = (Math.floor(low / step) + index) * step;
      found.push([(value - low) / (high - low), number(value, 6)]);
    }
  }
  return found.filter(([share]) => share > -1e-9 && share < 1 + 1e-9);
}

/** `at` turns shares of the two axes into a point in the rectangle. */
export function axes(x, y, [left, top, right, bottom]) {
  const at = (across, up) => [left + across * (right - left), bottom - up * (bottom - top)];
  const grid = (text, d) => svg("path", { class: text ? "grid" : "grid minor", d });
  const parts = [
    ticksOf(x, Math.max(Math.floor((right - left) / 50), 3)).map(([share, text]) => [
      grid(text, `M${at(share, 0)}V${top}`),
      text && svg("text", { x: at(share, 0)[0], y: bottom + 15, class: "middle" }, text),
    ]),
    ticksOf(y, 7, true).map(([share, text]) => [
      grid(text, `M${at(0, share)}H${right}`),
      text && svg("text", { x: left - 6, y: at(0, share)[1] + 4, class: "end" }, text),
    ]),
    svg("rect", { class: "outline", x: left, y: top, width: right - left, height: bottom - top }),
    svg("text", { x: (left + right) / 2, y: bottom + 33, class: "middle title" }, x.label),
    svg(
      "text",
      {
        transform: `translate(${left - 45} ${(top + bottom) / 2}) rotate(-90)`,
        class: "middle title",
      },
      y.label,
    ),
  ];
  return { at, parts: svg("g", null, parts) };
}

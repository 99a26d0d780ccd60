// Line icons on a grid of 16, and the buttons that bear them.

import { h, svg } from "./dom.js";

const PATHS = {
  undo: "M5.5 3 2.5 6l3 3M2.5 6H10a3.5 3.5 0 0 1 0 7H6",
  redo: "m10.5 3 3 3-3 3M13.5 6H6a3.5 3.5 0 0 0 0 7h4",
  play: "M4.5 2.5v11l9-5.5z",
  stop: "M3.5 3.5h9v9h-9z",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  close: "m4 4 8 8M12 4l-8 8",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  tidy: "M1.5 2.5h5v4h-5zM9.5 9.5h5v4h-5zM6.5 4.5H12v5",
  help: "M5.5 5.5A2.5 2.5 0 1 1 8 8v1.5M8 12.5v.1",
  bin: "M3 4.5h10M6.5 4.5v-2h3v2M4.5 4.5l.5 9h6l.5-9",
  back: "M9.5 3.5 5 8l4.5 4.5",
  down: "M3.5 6 8 10.5 12.5 6",
  up: "M3.5 10 8 5.5l4.5 4.5",
  copy: "M5.5 5.5h8v8h-8zM10.5 3V2.5h-8v8H3",
  download: "M8 2.5v8M4.5 7 8 10.5 11.5 7M3 13.5h10",
  tall: "M3.5 7.5 8 3l4.5 4.5M3.5 12.5 8 8l4.5 4.5",
  reset: "M3 3v3.5h3.5M3.3 6.5A5 5 0 1 1 3.4 10",
};

export const icon = (name) =>
  svg(
    "svg",
    { class: `icon ${name}`, viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );

/** `keys` only shows in the tooltip. */
export function iconButton(name, label, onclick, { keys, ...more } = {}) {
  const title = keys ? `${label} (${keys})` : label;
  return h(
    "button.square",
    { type: "button", title, "aria-label": label, onclick, ...more },
    icon(name),
  );
}

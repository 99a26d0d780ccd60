// What the engine says of the run in view, and of the graph's other runs.

import { question } from "./server.js";
import { state } from "./state.js";

/** What a difference has for an input file or a plug-in that has changed since the run. */
export const EARLIER = "an earlier version";
const [askCurves, askTables, askRuns] = ["curves", "curves", "runs"].map(question);

export function shown() {
  const { folder, overlays, earlier, plot, forms } = state.results;
  return { draft: state.readable, folders: [folder, ...overlays], earlier, plot, forms };
}

function about(ask, more) {
  if (!state.results.folder || !state.readable) return null;
  const { folders, earlier } = shown();
  const subject = JSON.stringify([state.file.source, folders, earlier]);
  return ask({ shown: shown(), ...more }, { version: state.resultChanges, subject });
}

export const curvesInView = () => about(askCurves);
export const tablesInView = () => about(askTables, { with_tables: true });

export const storedRuns = () =>
  state.readable &&
  askRuns(
    { draft: state.readable, more: state.folders },
    { version: state.resultChanges, subject: `of ${state.file.source}` },
  );

/** Such as "elements = 32". With `both`, the graph's present value follows. */
export function differenceText({ name, here, there }, both = false) {
  if (here === "wired" || there === "wired") return `${here ? "with" : "without"} ${name}`;
  if (here === EARLIER) return `${here} of ${name}`;
  const now = both ? ` (now ${there || "not set"})` : "";
  return `${here ? `${name} = ${here}` : `${name} not set`}${now}`;
}

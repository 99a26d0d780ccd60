// Start and stop runs, and follow them. They belong to the server, so a reload finds them again.

import { faults } from "./checks.js";
import { toast } from "./dialogs.js";
import { inTurn } from "./editing.js";
import { call } from "./server.js";
import { change, draft, state } from "./state.js";
import { showTyped, unentered } from "./typing.js";

let timer = 0;

export const isRunning = () => state.run?.status === "running";
/** The graph that keeps the server busy, if that is not the one in view. */
export const otherRun = () => (isRunning() ? null : state.busy);

/** The curves in view give way to a run's own only once that has some. */
function resultsOf({ folder, started, how }) {
  if (!folder || started === state.results.started) return {};
  const overlays = state.results.overlays.filter((each) => each !== folder);
  return {
    results: { ...state.results, folder, started, overlays, earlier: how === "as stored" },
    folders: [...new Set([folder, ...state.folders])],
    tab: state.tab ?? "Curves",
  };
}

export async function followRun() {
  clearTimeout(timer);
  const source = state.runOf;
  const answer = await call("progress", { source }).catch(() => null);
  if (source !== state.runOf) return;
  if (!answer) {
    const run = isRunning() ? { ...state.run, status: "stopped" } : state.run;
    return change({ run, busy: null });
  }
  const { run, busy, hangs } = answer;
  const stage = (each) => [each?.status, each?.seconds, each?.stopping].join();
  if (busy !== state.busy || hangs !== state.hangs || stage(run) !== stage(state.run)) {
    change({
      run,
      busy,
      hangs,
      resultChanges: state.resultChanges + 1,
      ...(run && resultsOf(run)),
    });
  }
  clearTimeout(timer);
  if (busy !== null) timer = setTimeout(followRun, 300);
}

/** A run waits for every field that the graph has not taken, and for the faults that are known. */
function isHeldUp() {
  const [[key, typed] = []] = unentered();
  if (key) {
    toast(
      `Run waits for ${typed.slot}. ${typed.error ? "Correct" : "Enter"} it, or press Esc there.`,
    );
    showTyped(key);
  } else if (faults().length) change({ tab: "Faults" });
  return Boolean(key) || faults().length > 0;
}

/** `how` and `folders` are those of the engine's run. */
export const start = (how, folders) =>
  inTurn(async () => {
    if (how !== "as stored" && isHeldUp()) return;
    const { run, busy } = await call("run", { draft: draft(), how, folders });
    const tab = state.tab === "Tables" ? "Tables" : "Curves";
    change({ run, busy, runOf: state.file.source, tab });
    followRun();
  });

export function runOrStop() {
  if (state.busy !== null) return inTurn(() => call("stop").then(followRun));
  return start("as usual", [state.results.folder, ...state.folders].filter(Boolean));
}

// Start and stop runs, and follow them. They belong to the server, so a reload finds them again.

import { inTurn } from "./editing.js";
import { call } from "./server.js";
import { change, draft, state } from "./state.js";

let timer = 0;

export const isRunning = () => state.run?.status === "running";
/** The graph that keeps the server busy, if that is not the one in view. */
export const otherRun = () => (isRunning() ? null : state.busy);

export async function followRun() {
  clearTimeout(timer);
  const source = state.runOf;
  const answer = await call("progress", { source }).catch(() => null);
  if (source !== state.runOf) return;
  if (!answer)
    return change({
      run: isRunning() ? { ...state.run, status: "stopped" } : state.run,
      busy: null,
    });
  const { run, busy } = answer;
  const tab = state.tab ?? (run && !state.run ? "Curves" : null);
  const stage = (each) => [each?.status, each?.seconds, each?.stopping].join();
  if (busy !== state.busy || stage(run) !== stage(state.run)) change({ run, busy, tab });
  clearTimeout(timer);
  if (busy !== null) timer = setTimeout(followRun, 300);
}

export const runOrStop = () =>
  inTurn(async () => {
    if (state.busy !== null) await call("stop");
    else {
      const { run, busy } = await call("run", { draft: draft() });
      change({
        run,
        busy,
        runOf: state.file.source,
        tab: state.tab === "Tables" ? "Tables" : "Curves",
      });
    }
    followRun();
  });

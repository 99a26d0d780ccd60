// The faults to show: at once those of the variant in view, and a moment later all the others.

import { question } from "./server.js";
import { draft, state } from "./state.js";

const check = question("check");

/** Nothing while the answer is on its way, or while the text cannot be read. */
export function checked() {
  if (!state.view || state.unreadable) return null;
  const answer = check({
    draft: draft(),
    variant: state.variant,
    folder: state.results.folder ?? "",
  });
  return answer?.error
    ? { faults: [...state.view.faults, { message: answer.error }], notices: [] }
    : answer?.value;
}

export const faults = () => state.unreadable ?? checked()?.faults ?? state.view?.faults ?? [];

/** Those of a block or loop, also from inside it. */
export const faultsIn = (path) =>
  faults().filter(({ block }) => block === path || block?.startsWith(`${path}.`));

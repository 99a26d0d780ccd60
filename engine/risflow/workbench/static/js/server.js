// Calls to the engine.

import { change, state } from "./state.js";

/** After an edit, questions wait so many milliseconds, as the next one would outdate them. */
const SETTLING = 500;

export async function call(name, parameters = {}) {
  let response;
  try {
    response = await fetch(`call/${name}`, { method: "POST", body: JSON.stringify(parameters) });
  } catch {
    throw new Error('The workbench does not answer. Is "risflow open" still running?');
  }
  if (!response.ok) throw new Error(await response.text());
  const answer = await response.json();
  if (answer?.error) throw new Error(answer.error);
  return answer;
}

/**
 * For a slow call whose last answer alone matters. The function that this returns gives
 * { value } or { error }, or nothing yet. The page is painted again once the answer is there.
 */
export function question(name) {
  const answers = new Map();
  let wanted = null;
  let isAsking = false;

  async function ask() {
    isAsking = true;
    while (!answers.has(wanted)) {
      const key = wanted;
      if (state.waiting || performance.now() < state.editedAt + SETTLING) {
        await new Promise((resolve) => setTimeout(resolve, 50));
        continue;
      }
      const answer = await call(name, JSON.parse(key).parameters).then(
        (value) => ({ value }),
        (error) => ({ error: error.message }),
      );
      if (answers.size >= 24) answers.delete(answers.keys().next().value);
      answers.set(key, answer);
    }
    isAsking = false;
    change();
  }

  function answerTo(parameters) {
    wanted = JSON.stringify({ parameters, diskChanges: state.diskChanges });
    if (!answers.has(wanted) && !isAsking) ask();
    return answers.get(wanted);
  }
  return answerTo;
}

// Calls to the engine.

import { change, state } from "./state.js";

/** After an edit, questions wait so many milliseconds, as the next one would outdate them. */
const SETTLING = 500;
const ENDED =
  'The workbench has ended. Start "risflow open" again, and go to the address it prints.';
const RESTARTED = "The workbench has been started anew. Go to the address that it has printed.";

export async function call(name, parameters = {}, keepalive = false) {
  const request = { method: "POST", body: JSON.stringify(parameters), keepalive };
  const response = await fetch(`call/${name}`, request).catch(() => null);
  const cutOff = !response ? ENDED : response.status === 403 ? RESTARTED : null;
  if (cutOff !== state.cutOff) change({ cutOff });
  if (cutOff) throw new Error(cutOff);
  if (!response.ok) throw new Error(await response.text());
  const answer = await response.json();
  if (answer?.error) throw new Error(answer.error);
  return answer;
}

/**
 * For a slow call whose last answer alone matters. The function that this returns gives
 * { value } or { error }, or nothing yet. The page is painted again once the answer is there.
 *
 * A new `version` voids an answer. Meanwhile the last one about the same `subject` stands in, and
 * is marked as `stale`.
 */
export function question(name) {
  const answers = new Map();
  let [wanted, latest, isAsking] = [null, null, false];

  async function ask() {
    isAsking = true;
    while (!answers.has(wanted)) {
      const key = wanted;
      if (state.waiting || performance.now() < state.editedAt + SETTLING) {
        await new Promise((resolve) => setTimeout(resolve, 50));
        continue;
      }
      const { parameters, subject } = JSON.parse(key);
      const answer = await call(name, parameters).then(
        (value) => ({ value }),
        (error) => ({ error: error.message }),
      );
      if (answers.size >= 24) answers.delete(answers.keys().next().value);
      answers.set(key, answer);
      latest = { subject, answer };
      change();
    }
    isAsking = false;
  }

  function answerTo(parameters, { version, subject } = {}) {
    wanted = JSON.stringify({ parameters, version, subject, diskChanges: state.diskChanges });
    if (answers.has(wanted)) return (latest = { subject, answer: answers.get(wanted) }).answer;
    if (!isAsking) ask();
    return subject && latest?.subject === subject ? { ...latest.answer, stale: true } : undefined;
  }
  return answerTo;
}

/** Let the browser save the file that a call gives. */
export async function download(name, parameters) {
  const file = await call(name, parameters);
  const bytes = Uint8Array.from(atob(file.base64), (sign) => sign.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  return file.name;
}

// Unsaved work goes to the server as it is made. Until that has it, the browser holds a copy.

import { call } from "./server.js";
import { change, isEdited, state, work } from "./state.js";

const OUTBOX = "risflow outbox ";
/** The names of kept work that this page has taken over. */
let replaces = state.keptAs ? [state.keptAs] : [];
let [last, timer, sending] = [null, 0, Promise.resolve()];
let isSafe = true;
state.keptAs = crypto.randomUUID();

const parcel = () => ({ name: state.keptAs, work: isEdited() ? work(0) : null, replaces });

function hold(key, text) {
  try {
    if (text) localStorage.setItem(key, text);
    else localStorage.removeItem(key);
  } catch {
    // It is full or forbidden. Closing the tab then asks first, until the server has the work.
  }
}

export function keep() {
  const next = parcel();
  const text = JSON.stringify({ ...next, folder: state.folder });
  if (text === last || (last === null && !next.work && !replaces.length)) return;
  [last, isSafe] = [text, !next.work];
  hold(OUTBOX + next.name, text);
  timer ||= setTimeout(send, 300);
}

function send() {
  clearTimeout(timer);
  timer = 0;
  const [text, { folder, ...sent }] = [last, JSON.parse(last)];
  sending = sending.then(async () => {
    const isKept = await call("keep", sent).then(
      () => true,
      () => false,
    );
    if (isKept && localStorage.getItem(OUTBOX + sent.name) === text) hold(OUTBOX + sent.name, null);
    isSafe ||= isKept && text === last;
  });
  return sending;
}

/** Leave the present work with the server, and go on under a new name. */
export async function setAside() {
  keep();
  await send();
  if (!isSafe) throw new Error("The edits cannot be kept in this folder. Save or discard them.");
  [state.keptAs, replaces, last] = [crypto.randomUUID(), [], null];
}

export const takeOver = (name) => (replaces = [...replaces, name]);

export async function findDrafts() {
  await (timer ? send() : sending);
  const own = [state.keptAs, ...replaces];
  const found = await call("drafts").catch(() => []);
  change({ drafts: found.filter(({ name }) => !own.includes(name)) });
}

export const discard = (name) => call("keep", { name, work: null }).then(findDrafts);

/** Hand on what earlier pages could not, as the server was gone. */
export async function startKeeping() {
  state.folder = await call("folder");
  for (const key of Object.keys(localStorage).filter((each) => each.startsWith(OUTBOX))) {
    const { folder, ...sent } = JSON.parse(localStorage.getItem(key)) ?? {};
    if (folder === state.folder && sent.name !== state.keptAs) {
      await call("keep", sent).then(
        () => hold(key, null),
        () => {},
      );
    }
  }
}

addEventListener("beforeunload", (event) => isEdited() && !isSafe && event.preventDefault());
// Also if it was kept, since another page may have taken it over and then discarded it.
addEventListener("pagehide", () => isEdited() && call("keep", parcel(), true).catch(() => {}));

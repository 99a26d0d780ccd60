// The block types, with the user's own, and the search among them.

import { pick, toast } from "./dialogs.js";
import { call } from "./server.js";

let asked = null;
export const summaries = new Map();

export function library() {
  asked ??= call("library").then(
    (types) => {
      for (const { name, summary } of types) summaries.set(name, summary.replaceAll("`", ""));
      return types;
    },
    (error) => {
      asked = null;
      toast(error.message, "fault");
      return [];
    },
  );
  return asked;
}

async function search(items, query) {
  if (!query.trim()) return items;
  const named = new Map(items.map((item) => [item.name, item]));
  const found = await call("search", { query }).catch(() => []);
  return found.map((name) => named.get(name)).filter(Boolean);
}

/** The name of a type. With an `output`, only of one that takes what it gives. */
export async function chooseType(output) {
  const kinds = output?.type.split(" | ");
  const items = (await library())
    .filter(({ takes }) => !kinds || takes.flat().some((kind) => kinds.includes(kind)))
    .map(({ name, group, takes, gives }) => ({
      name,
      group: group === "own" ? "your own" : group.replace("_", " "),
      note: summaries.get(name),
      tag: `${takes.map((each) => each[0]).join(", ")} → ${gives.map((each) => each.split(" ")[0]).join(", ")}`,
    }));
  const title = output
    ? `Search the blocks that take ${output.type}`
    : "Search the library, as for ldpc or rician";
  return (await pick(title, items, search))?.name;
}

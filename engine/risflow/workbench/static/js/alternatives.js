// The types that can take the place of a block or a group, to swap in or to compare.

import { classes, h } from "./dom.js";
import { edit } from "./editing.js";
import { waitingFor } from "./fields.js";
import { summaries } from "./library.js";
import { question } from "./server.js";
import { change, draft, state } from "./state.js";

const [fits, misfits] = ["fits", "misfits"].map(question);
/** The types that are ticked for a comparison, and the last list that was known, of one block. */
let choice = { place: null, ticked: new Set(), types: null };

export const alternatives = (path, present) => [fitting(path, present), leftOut(path)];

function fitting(path, present) {
  const place = [state.file.source, state.variant, path].join();
  if (choice.place !== place) choice = { place, ticked: new Set([present]), types: null };
  const answer = state.unreadable
    ? null
    : fits({ draft: draft(), variant: state.variant, block: path });
  if (answer?.error) return h("p.hint", null, answer.error);
  choice.types = answer?.value ?? choice.types;
  if (!choice.types) return waitingFor("Trying every type in this place");
  const types = [...new Set([present, ...choice.types])].sort();
  if (types.length < 2) return h("p.hint", null, "No other type passes the check in this place.");
  const ticked = types.filter((type) => choice.ticked.has(type));
  const after = () => ({ selection: null, variant: "" });
  return [
    types.map((type) => alternative(path, type, type === present)),
    h(
      "button.primary.wide",
      {
        disabled: ticked.length < 2,
        onclick: () => edit("compare", { path, types: ticked }, { after }),
      },
      ticked.length < 2
        ? "Tick several to compare them"
        : `Compare these ${ticked.length} on the same draws`,
    ),
  ];
}

/** Related types that do not fit, and the user's own, each with its reason. */
function leftOut(path) {
  function ontoggle({ target }) {
    choice.wantsReasons = target.open;
    change();
  }
  const asked = { draft: draft(), variant: state.variant, block: path };
  const answer = choice.wantsReasons && !state.unreadable && misfits(asked);
  const reasons = Object.entries(answer?.value ?? {}).map(([type, why]) =>
    h("div.misfit", null, h("b", null, type), h("p.help", null, why)),
  );
  const none = h("p.help", null, answer?.error ?? "No similar type is left out.");
  return h(
    "details",
    { ontoggle, "data-key": choice.place },
    h("summary", null, "Why others do not fit"),
    choice.wantsReasons && (!answer ? waitingFor("Trying them") : reasons.length ? reasons : none),
  );
}

function alternative(path, type, isPresent) {
  function onchange({ target }) {
    choice.ticked[target.checked ? "add" : "delete"](type);
    change();
  }
  return h(
    "div.row",
    { "data-key": type, class: classes(isPresent && "current") },
    h(
      "label",
      { title: summaries.get(type) },
      h("input", { type: "checkbox", checked: choice.ticked.has(type), onchange }),
      h("span", null, type),
    ),
    isPresent
      ? h("span.aside", null, "in place")
      : h(
          "button.link",
          {
            "aria-label": `Swap in ${type}`,
            onclick: () => edit("swap", { path, type_name: type }),
          },
          "Swap in",
        ),
  );
}

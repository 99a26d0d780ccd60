// The first page: the user's files, and the prebuilt graphs with their papers' figures.

import { toast } from "./dialogs.js";
import { byId, h, show, when } from "./dom.js";
import { open, restore } from "./files.js";
import { icon, iconButton } from "./icons.js";
import { discard, findDrafts } from "./keeping.js";
import { call } from "./server.js";
import { change, state } from "./state.js";

const page = byId("gallery");
let [contents, query] = [null, ""];

export function paintGallery() {
  const isNew = state.inGallery && page.hidden;
  page.hidden = !state.inGallery;
  if (page.hidden) return;
  const groups = Object.entries({ "Your files": contents?.own ?? {}, ...contents?.prebuilt })
    .map(group)
    .filter(Boolean);
  show(
    page,
    h(
      "div.inner",
      null,
      h(
        "div.lead",
        null,
        h(
          "div",
          null,
          h("h1", null, "Choose a graph"),
          h("p.hint", null, state.folder && `Files and results stay in ${state.folder}`),
        ),
        h("input", {
          type: "search",
          placeholder: "Search",
          "aria-label": "Search the graphs",
          value: query,
          oninput,
          onkeydown,
        }),
        h("button.primary", { onclick: () => open("") }, icon("plus"), "New graph"),
      ),
      h("div.groups", null, unsaved(), groups),
      contents && !groups.length && h("p.hint", null, "Nothing matches."),
    ),
  );
  if (!isNew) return;
  page.querySelector("input").focus();
  findDrafts();
  call("gallery").then(take, (error) => toast(error.message, "fault"));
}

function take(answer) {
  contents = answer;
  change();
}

function oninput({ target }) {
  query = target.value;
  change();
}

/** Enter opens the first graph that is named for the search, or else the first that is found. */
function onkeydown({ key }) {
  const cards = [...page.querySelectorAll("button.card:not(.kept)")];
  const named = cards.find(({ dataset }) => dataset.key === query.trim());
  if (key === "Enter")
    (named ?? cards.find((card) => matches(card.textContent)) ?? cards[0])?.click();
}

const wordsOf = (text) => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

/** Each word of the search must begin one of the text's. */
function matches(text) {
  const known = ` ${wordsOf(text).join(" ")}`;
  return wordsOf(query).every((word) => known.includes(` ${word}`));
}

function unsaved() {
  const row = (kept) =>
    h(
      "div.kept",
      { "data-key": kept.name },
      h(
        "button.card.kept",
        { onclick: () => restore(kept) },
        h("span", null, `Edits from ${when(kept.time)}`),
        h("code", null, kept.work.file.source || "New graph"),
      ),
      iconButton("bin", "Discard these edits", () => discard(kept.name)),
    );
  return (
    state.drafts.length > 0 &&
    h("section", { "data-key": "unsaved" }, h("h2", null, "Unsaved work"), state.drafts.map(row))
  );
}

function group([heading, titles]) {
  const found = Object.entries(titles).filter(([name, title]) =>
    matches(`${heading} ${name} ${title ?? ""} ${contents.words[name]}`),
  );
  const card = ([name, title]) => {
    const [, figure, rest] = (title ?? "").match(/^(?:(Figs?\. [^:]+): )?(.*)$/s);
    return h(
      "button.card",
      { "data-key": name, class: figure && "figure", onclick: () => open(name) },
      h(
        "span",
        null,
        figure && h("b", null, figure),
        rest || name,
        title === null && h("span.flag.faulty", null, "has a fault"),
      ),
      h("code", null, name),
    );
  };
  const [, subject, authors] = heading.match(/^(.*?)(?: \((.*)\))?$/);
  return (
    found.length > 0 &&
    h(
      "section",
      { "data-key": heading },
      h("h2", null, subject, h("small", null, authors)),
      found.map(card),
    )
  );
}

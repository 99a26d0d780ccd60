// The first page: the user's files, and the prebuilt graphs with their papers' figures.

import { toast } from "./dialogs.js";
import { byId, h, show } from "./dom.js";
import { open } from "./files.js";
import { icon } from "./icons.js";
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
          h("p.hint", null, contents && `Files and results stay in ${contents.folder}`),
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
      h("div.groups", null, groups),
      contents && !groups.length && h("p.hint", null, "Nothing matches."),
    ),
  );
  if (!isNew) return;
  page.querySelector("input").focus();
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

const onkeydown = ({ key }) => void (key === "Enter" && page.querySelector(".card")?.click());

function group([heading, titles]) {
  const words = query.toLowerCase().split(" ");
  const found = Object.entries(titles).filter((entry) =>
    words.every((word) => `${heading} ${entry}`.toLowerCase().includes(word)),
  );
  const card = ([name, title]) => {
    const [, figure, rest] = title.match(/^(?:(Figs?\. [^:]+): )?(.*)$/s);
    return h(
      "button.card",
      { "data-key": name, class: figure && "figure", onclick: () => open(name) },
      h("span", null, figure && h("b", null, figure), rest || name),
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

// Questions, lists to pick from, and passing messages.

import { byId, h, show } from "./dom.js";
import { iconButton } from "./icons.js";

/** Say why something was refused: in the question that asked for it, if that is still open. */
export function complain(text) {
  const place = document.querySelector("dialog .fault");
  if (place) place.textContent = text;
  else toast(text, "fault");
}

export function dropComplaints() {
  for (const old of document.querySelectorAll(".toast.fault")) old.remove();
}

export function toast(text, kind = "notice") {
  const close = iconButton("close", "Dismiss", () => element.remove());
  const element = h(`div.toast.${kind}`, null, h("span", null, text), close);
  for (const old of byId("toasts").children) if (old.textContent === text) old.remove();
  byId("toasts").append(element);
  setTimeout(() => element.remove(), 3000 + 60 * text.length);
}

/** Show a dialog until `finish` is called or it is dismissed. */
function modal(kind, title, build) {
  return new Promise((resolve) => {
    const finish = (result) => {
      resolve(result);
      dialog.close();
      dialog.remove();
    };
    const dialog = h(
      `dialog.${kind}`,
      {
        "aria-label": title,
        onclose: () => finish(null),
        onpointerdown: (event) => event.target === dialog && finish(null),
      },
      build(finish),
    );
    document.body.append(dialog);
    dialog.showModal();
    dialog.querySelector("input")?.select();
  });
}

/**
 * `act` takes the values of the named inputs and the index of the `choice`. The question stays
 * until it gives something. Gives that, or null.
 */
export function ask(title, body, choices, act = (answer) => answer) {
  return modal("question", title, (finish) => {
    let isActing = false;
    async function onsubmit(event) {
      event.preventDefault();
      if (isActing) return;
      isActing = true;
      const result = await act({
        ...Object.fromEntries(new FormData(event.target)),
        choice: Number(event.submitter.value),
      });
      isActing = false;
      if (result) finish(result);
    }
    const buttons = choices.map((text, value) =>
      h("button", { value, class: !value && "primary" }, text),
    );
    const cancel = h(
      "button",
      { type: "button", onclick: () => finish(null) },
      choices.length ? "Cancel" : "Close",
    );
    return h(
      "form",
      { onsubmit },
      h("h2", null, title),
      body,
      h("p.fault", { role: "alert" }),
      h("div.choices", null, buttons, cancel),
    );
  });
}

const holding = (items, query) =>
  items.filter(({ name }) =>
    query
      .toLowerCase()
      .split(" ")
      .every((word) => name.toLowerCase().includes(word)),
  );

/** Choose one of `items`, each with a name and perhaps a group, a tag and a note. */
export function pick(title, items, filter = holding) {
  return modal("picker", title, (finish) => {
    const list = h("div.list", { role: "listbox", id: "choices" });
    let [shown, current, filtering] = [items, 0, Promise.resolve()];

    function paint() {
      const rows = shown.map((item, index) => [
        !input.value && item.group !== shown[index - 1]?.group && h("h3", null, item.group),
        h(
          "div.choice",
          {
            role: "option",
            id: `choice-${index}`,
            "aria-selected": `${index === current}`,
            onclick: () => finish(item),
          },
          h("b", null, item.name),
          h("span.tag", null, item.tag),
          h("span.note", null, item.note),
        ),
      ]);
      show(list, rows.length ? rows : h("p.hint", null, "Nothing matches."));
      input.setAttribute("aria-activedescendant", `choice-${current}`);
    }

    async function refilter() {
      const query = input.value;
      const found = await filter(items, query);
      if (query !== input.value) return;
      [shown, current, list.scrollTop] = [found, 0, 0];
      paint();
    }

    function onkeydown(event) {
      const by = { ArrowDown: 1, ArrowUp: -1, PageDown: 8, PageUp: -8 }[event.key];
      if (!by && event.key !== "Enter") return;
      event.preventDefault();
      if (!by) return void filtering.then(() => shown[current] && finish(shown[current]));
      current = Math.max(Math.min(current + by, shown.length - 1), 0);
      paint();
      byId(`choice-${current}`)?.scrollIntoView({ block: "nearest" });
    }

    const input = h("input", {
      placeholder: title,
      role: "combobox",
      "aria-label": title,
      "aria-controls": "choices",
      spellcheck: "false",
      oninput: () => (filtering = refilter()),
      onkeydown,
    });
    paint();
    return [input, list];
  });
}

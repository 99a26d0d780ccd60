// A block's docstring: paragraphs, formulas and names.

import { h } from "./dom.js";

const SCRIPT =
  /(?<=(?<![\w.])(?:[A-Za-z]|sum|prod|min|max|argmax|argmin))_(\{[^}]*\}|\([^()]*\)|[A-Za-z0-9]{1,2}(?![A-Za-z0-9]))|\^(\{[^}]*\}|\([^()]*\)|-?\d+(?:\.\d+)?|[A-Za-z*+](?![A-Za-z]))/g;
const SIGNS = { "<=": "≤", ">=": "≥", "!=": "≠", "+-": "±", "->": "→", sum_: "Σ_", prod_: "Π_" };

/** Lower h_k and raise w^H. */
function typeset(text) {
  const parts = text.split(SCRIPT);
  return parts.map((part, index) => {
    if (part === undefined) return null;
    const hasIndex = index % 3 === 0 && parts[index + 1] !== undefined;
    const plain = `${part}${hasIndex ? "_" : ""}`.replace(
      /<=|>=|!=|\+-|->|\b(sum|prod)_$/g,
      (sign) => SIGNS[sign],
    );
    if (index % 3 === 0) return hasIndex ? plain.slice(0, -1) : plain;
    return h(index % 3 === 1 ? "sub" : "sup", null, plain.replace(/^[{(]|[})]$/g, ""));
  });
}

const inline = (text) =>
  text
    .split(/``?(.+?)``?/s)
    .map((part, index) => (index % 2 ? h("code", null, part) : typeset(part)));

const formula = (text) =>
  h(
    "div.formula",
    null,
    text.split("\n").map((line) => h("div", null, inline(line.replace(/^ {2,4}/, "")))),
  );

/** The summary, and the rest without the examples in Python. */
export function prose(text) {
  const [summary, ...rest] = text
    .split(/\n\s*\n/)
    .filter((part) => !part.trimStart().startsWith(">>>"));
  const paragraph = (part) => (part.startsWith("  ") ? formula(part) : h("p", null, inline(part)));
  return [summary && h("p.summary", null, inline(summary)), rest.map(paragraph)];
}

/** A value's help: the sentences of the docstring that name it. */
export function sentencesAbout(name, text) {
  const sentences = text
    .split(/\n\s*\n/)
    .filter((part) => !/^\s|^>>>/.test(part))
    .flatMap((part) => part.split(/(?<=\.)\s+(?=[A-Z`])/));
  return sentences
    .filter((each) => each.includes(`\`${name}\``))
    .join(" ")
    .replaceAll("`", "")
    .replaceAll("\n", " ");
}

// Pages of heaps side by side: the rules of the grammar, and the heaps that kept growing.

import { classes, count, h, prose } from "./dom";
import { drawHeap, formula, legend } from "./heap";
import { load, type Heap, type Result } from "./model";
import { finding } from "./overview";
import type { Context, Screen } from "./route";

function figure(caption: string, heap: Heap): HTMLElement {
  const text = h("pre", { class: "formula" }, formula(heap));
  return h("figure", {}, h("figcaption", {}, caption), drawHeap(heap), text);
}

export async function grammar({ check, route }: Context): Promise<Screen | undefined> {
  if (check.rules === undefined) return undefined;
  const rules = await load(check.rules);
  const used = rules[route.rule ?? -1]?.head;
  const sorted = rules.toSorted((a, b) => +a.derived - +b.derived);
  const sections = [...new Set(sorted.map((rule) => rule.head))].map((head) => {
    const figures = sorted
      .filter((rule) => rule.head === head)
      .map(({ body, derived }, i) => figure(`Case ${i + 1}${derived ? " · derived" : ""}`, body));
    return h(
      "section",
      {},
      h("h2", { class: classes("shape", head === used && "current") }, h("code", {}, head)),
      h("div", { class: "gallery" }, figures),
    );
  });
  const introduction =
    "Each shape is one of its cases. The analysis unfolds a shape where the code reads it, and folds " +
    "objects back to keep the state space finite. Derived cases follow from the written ones.";
  const inferred =
    check.inferred?.grammar && h("pre", { class: "formula" }, check.inferred.grammar);
  const title = h("h1", {}, `Grammar: ${count(rules.length, "rule")}`);
  return {
    content: h(
      "div",
      { class: "page wide" },
      title,
      h("p", {}, introduction),
      legend(),
      inferred,
      sections,
    ),
  };
}

export async function growth(result: Result): Promise<Screen | undefined> {
  if (result.growing === undefined) return undefined;
  const heaps = await load(result.growing);
  const content = h(
    "div",
    { class: "page wide" },
    finding(result),
    h("h1", {}, "The heaps that kept growing"),
    h(
      "p",
      {},
      "These heaps reached the same place one after another. No rule folds the part that grows.",
    ),
    result.hint && h("p", { class: "note" }, prose(result.hint)),
    legend(),
    h(
      "div",
      { class: "gallery" },
      heaps.map((heap, i) => figure(`Heap ${i + 1}`, heap)),
    ),
  );
  return { content };
}

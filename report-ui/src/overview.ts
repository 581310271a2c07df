// The first page: every check with its verdict, failures first.

import { badge, count, h, prose, type Child } from "./dom";
import type { Check, Location, Report, Result } from "./model";
import { evidence, href, link, type Route, type Screen } from "./route";

const ORDER = { violated: 0, unknown: 1, proved: 2 };

export function place({ file, line, method }: Location): string {
  return `${file ?? method}${line === undefined ? "" : `:${line}`}`;
}

function duration(seconds: number): string {
  if (seconds >= 1) return `${seconds.toFixed(1)} s`;
  return seconds < 0.001 ? "<1 ms" : `${Math.round(seconds * 1000)} ms`;
}

function fact(label: string, ...content: Child[]): Child {
  return [h("dt", {}, label), h("dd", {}, content)];
}

/** The verdict, the property and the reason, as the heading of a result. */
export function finding(result: Result): HTMLElement {
  const stated = result.property.slice(result.property.indexOf(" ") + 1);
  const reason = result.reason?.replace(`\`${stated}\` is false`, "is false");
  return h(
    "div",
    { class: "finding" },
    badge(result.verdict),
    h("code", { class: "property" }, result.property),
    reason && h("span", { class: "reason" }, prose(reason)),
    result.location && h("code", { class: "faint" }, place(result.location)),
  );
}

function resultRow(result: Result, route: Route | undefined): HTMLElement {
  const action =
    route?.view === "run" ? "Step through the counterexample" : "See the heaps that kept growing";
  return h(
    "li",
    {},
    finding(result),
    h(
      "dl",
      {},
      result.input && fact("Input", h("pre", {}, result.input)),
      result.hint && fact("Try", prose(result.hint)),
      result.witness && fact("Witness", h("code", {}, result.witness)),
    ),
    route && h("a", { class: "button primary", href: href(route) }, action),
  );
}

function card(report: Report, check: Check, index: number): HTMLElement {
  const list = (items: Child[]) =>
    h(
      "ul",
      {},
      items.map((item) => h("li", {}, item)),
    );
  const methods = check.methods?.map(({ method, verdict, note }) => [
    badge(verdict),
    " ",
    h("code", {}, method),
    note && prose(` ${note}`),
  ]);
  const loops = check.inferred?.loops?.map(({ location, cases }) =>
    h("details", {}, h("summary", {}, place(location)), h("pre", {}, cases.join("\n|| "))),
  );
  const isKnown = check.expected !== undefined && check.expected !== "proved";
  const expectation = check.surprise ?? (isKnown && `${check.expected}, by the spec file`);
  const states = check.states > 0 ? `${count(check.states, "state")} · ` : "";
  const figures = states + duration(check.seconds);
  return h(
    "article",
    { class: `card ${check.verdict ?? "skipped"}` },
    h(
      "header",
      {},
      h("h2", {}, check.name ?? check.target),
      check.name && h("code", { class: "faint" }, check.target),
      check.skipped === undefined ? h("span", { class: "faint" }, figures) : badge("skipped"),
      h("span", { class: "spacer" }),
      check.space !== undefined && link({ check: index, view: "states" }, "State space"),
      check.rules !== undefined && link({ check: index, view: "grammar" }, "Grammar"),
    ),
    h(
      "ul",
      { class: "results" },
      check.results.map((result, i) => resultRow(result, evidence(report, index, i))),
    ),
    h(
      "dl",
      {},
      check.skipped && fact("Reason", check.skipped),
      expectation && fact("Expected", prose(expectation)),
      check.warnings && fact("Warning", h("strong", {}, list(check.warnings.map(prose)))),
      check.inferred?.invariant && fact("Invariant", h("code", {}, check.inferred.invariant)),
      methods && fact("Methods", list(methods)),
      loops && fact("Loop invariants", loops),
      check.assumptions.length > 0 && fact("Assuming", list(check.assumptions.map(prose))),
    ),
  );
}

export function overview(report: Report): Screen {
  const rank = (check: Check) =>
    ORDER[check.status] * 4 + (check.verdict ? ORDER[check.verdict] : 3);
  const sorted = [...report.checks.entries()].sort(([, a], [, b]) => rank(a) - rank(b));
  const meanings = h(
    "p",
    { class: "legend" },
    [badge("proved"), "for heaps of every size"],
    [badge("violated"), "by an input that was run"],
    [badge("unknown"), "neither"],
  );
  const cards = sorted.map(([index, check]) => card(report, check, index));
  return { content: h("div", { class: "page" }, h("h1", {}, report.tally), meanings, cards) };
}

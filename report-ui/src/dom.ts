// The only place that makes elements. Strings become text nodes, so data is never parsed as markup.

export type Child = Node | string | null | undefined | false | Child[];
type Attributes = Record<string, string | number | boolean | undefined | ((event: Event) => void)>;

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  const append = (child: Child): void => {
    if (Array.isArray(child)) child.forEach(append);
    else if (child) element.append(child);
  };
  append(children);
  return element;
}

export function h(tag: string, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function classes(...names: (string | false | undefined)[]): string {
  return names.filter(Boolean).join(" ");
}

export function count(n: number, noun: string): string {
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

/** A message, with what it quotes in backticks set as code. */
export function prose(text: string): Child {
  return text.split("`").map((part, i) => (i % 2 ? h("code", {}, part) : part));
}

export function badge(verdict: string): HTMLElement {
  return h("span", { class: `badge ${verdict}` }, verdict);
}

export function truthName(letter: string | undefined): string {
  return letter === "T" ? "true" : letter === "F" ? "false" : "maybe";
}

/** A titled box whose body scrolls, and keeps its scroll position by `id` when redrawn. */
export function panel(id: string, title: Child, ...body: Child[]): HTMLElement {
  const scroller = h("div", { class: "scroll", id, tabindex: 0 }, body);
  return h("section", { class: "panel" }, h("h2", {}, title), scroller);
}

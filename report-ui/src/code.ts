// The listing of a method: its Java source if the report has it, else its IR.

import { classes, h, panel, type Child } from "./dom";
import { load, type Method, type Position } from "./model";
import { href, type Route } from "./route";

const KEYWORDS =
  "abstract assert boolean break byte case catch char class continue default do double else enum " +
  "extends false final finally float for if implements import instanceof int interface long new " +
  "null package private protected public record return short static super switch synchronized " +
  "this throw throws true try var void while";
const TOKEN = new RegExp(
  String.raw`(\/\/.*|\/\*.*?(?:\*\/|$)|^\s*\*(?:\s.*|\/|$))|("(?:\\.|[^"\\])*")|\b(?:${KEYWORDS.replaceAll(" ", "|")})\b`,
  "g",
);
/** Lines of source shown around the method. */
const MARGIN = 200;

function highlight(line: string): Child {
  const parts: Child[] = [];
  let end = 0;
  for (const match of line.matchAll(TOKEN)) {
    const style = match[1] ? "comment" : match[2] ? "string" : "keyword";
    parts.push(line.slice(end, match.index), h("span", { class: style }, match[0]));
    end = match.index + match[0].length;
  }
  return [parts, line.slice(end)];
}

/** A row of a listing is a source line, or an instruction when there is no source. */
export type Row = { line: number; at?: undefined } | { at: number; line?: undefined };

export interface Marks {
  current?: Partial<Position>;
  failing?: boolean;
  /** A count for the margin and the place that a click on the row leads to. */
  link?: (row: Row) => [count: string, route: Route] | undefined;
}

export async function codePanel(method: Method | undefined, marks: Marks): Promise<HTMLElement> {
  const block = method?.source ?? null;
  const source = block === null ? [] : await load(block);
  const ir = method?.ir ?? [];
  const lines = [marks.current?.line, ...ir.map(([line]) => line)].filter(
    (line) => typeof line === "number",
  );
  const [first, last] = [Math.min(...lines), Math.max(...lines)];
  const hasSource = lines.length > 0 && last <= source.length;
  const row = (key: Row, number: number, current: boolean, outside: boolean, text: Child) => {
    const link = marks.link?.(key);
    return h(
      link ? "a" : "div",
      {
        class: classes(
          "line",
          current && "current",
          current && marks.failing && "failing",
          outside && "outside",
        ),
        id: link && `row-${number}`,
        href: link && href(link[1]),
        "aria-current": current && "step",
        "data-line": number,
      },
      marks.link && h("span", { class: "count" }, link?.[0]),
      h("span", { class: "number" }, String(number)),
      h("code", {}, text),
    );
  };
  const start = Math.max(1, first - MARGIN);
  const rows = hasSource
    ? source.slice(start - 1, last + MARGIN).map((text, i) => {
        const line = start + i;
        const outside = line < first - 1 || line > last + 1;
        return row({ line }, line, line === marks.current?.line, outside, highlight(text));
      })
    : ir.map(([line, text], at) => {
        const isNew = line !== null && line !== ir[at - 1]?.[0];
        const note = isNew && h("span", { class: "comment" }, `  // line ${line}`);
        return row({ at }, at, at === marks.current?.instruction, false, [text, note]);
      });
  const origin = hasSource
    ? method?.file
    : source.length > 0 && lines.length === 0
      ? "IR: the class has no line table"
      : "IR: pass --source-path to see Java";
  const title = [method?.name ?? "Code", h("small", {}, origin)];
  return panel("code", title, h("div", { class: "listing" }, rows));
}

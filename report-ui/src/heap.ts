// Draws a heap: objects as records, variables as tags, hyperedges as boxes with numbered tentacles.

import { classes, count, h, svg, type Child } from "./dom";
import { BARE, clip, HEADER, layOut, nodesOf, PILL, pillWidth, ROW, rows, show } from "./layout";
import type { Box, Layout, Node } from "./layout";
import type { Heap, Slot } from "./model";

type Point = [x: number, y: number];
/** A cubic Bézier curve. */
type Curve = [Point, Point, Point, Point];

/** A drawing shrinks to fit down to this scale, and scrolls beyond it. */
const MIN_SCALE = 0.65;

/** The heap as a separating conjunction. */
export function formula([variables, cells, edges, constraints]: Heap): string {
  const names = new Map<number, string>();
  const term = (value: Slot[1]) => (typeof value === "number" && names.get(value)) || show(value);
  const pure: string[] = [];
  for (const [name, value] of variables) {
    if (typeof value === "number" && !names.has(value)) names.set(value, name);
    else if (value !== "?" && value !== name) pure.push(`${name} == ${term(value)}`);
  }
  const spatial = [
    ...cells
      .filter(([, , fields]) => fields.length)
      .map(([id, className, fields]) => {
        const slots = fields.map(([name, value]) => `${name}: ${term(value)}`);
        return `${term(id)} -> ${className}{${slots.join(", ")}}`;
      }),
    ...edges.map(
      ([label, ends, indices]) => `${label}(${[...ends.map(term), ...indices].join(", ")})`,
    ),
  ];
  return [spatial.join(" * "), ...pure, ...constraints].filter(Boolean).join(" && ") || "true";
}

function route(from: Box, y: number, to: Box, layout: Layout, isTree: boolean): Curve {
  const [left, right, middle] = [from.x, from.x + from.width, from.x + from.width / 2];
  const [toRight, toMiddle, toBottom] = [to.x + to.width, to.x + to.width / 2, to.y + to.height];
  const toY = to.y + (to.height === BARE ? BARE : HEADER) / 2;
  if (from === to)
    return [
      [right, y],
      [right + 30, y],
      [right + 30, toY - 4],
      [right, toY - 4],
    ];
  if (layout.downward) {
    const side = toMiddle < middle - 1 ? -1 : 1;
    const x = side < 0 ? left : right;
    if (to.y > from.y + from.height) {
      const bend = side * Math.max(16, side * (toMiddle - x));
      return [
        [x, y],
        [x + bend, y],
        [toMiddle, to.y - 24],
        [toMiddle, to.y],
      ];
    }
    if (toBottom < from.y) {
      const end = toMiddle - (to.height === BARE ? 0 : side * 12);
      const bend = side * Math.max(24, side * (end - x));
      return [
        [x, y],
        [x + bend, y],
        [end, toBottom + 24],
        [end, toBottom],
      ];
    }
  }
  const isRow = Math.abs(to.y - from.y) < HEADER;
  if (to.x > right) {
    if (isRow && !isTree && to.x - right > 90) {
      const low = Math.max(from.y + from.height, toBottom) + 34;
      return [
        [right, y],
        [right + 40, low],
        [toMiddle - 30, low],
        [toMiddle - 6, toBottom],
      ];
    }
    const half = (right + to.x) / 2;
    return [
      [right, y],
      [half, y],
      [half, toY],
      [to.x, toY],
    ];
  }
  if (toRight < left) {
    if (isRow && left - toRight > 90) {
      const low = Math.max(from.y + from.height, toBottom) + 34;
      return [
        [left, y],
        [left - 40, low],
        [toMiddle + 30, low],
        [toMiddle + 6, toBottom],
      ];
    }
    const [half, end] = [(left + toRight) / 2, to.height === BARE ? toY + 4 : toBottom - 5];
    return [
      [left, y],
      [half, y],
      [half, end],
      [toRight, end],
    ];
  }
  const out = Math.max(right, toRight) + 36;
  return [
    [right, y],
    [out, y],
    [out, toY],
    [toRight, toY],
  ];
}

/** Between the facing sides of the two boxes, bowed if other nodes may lie in between. */
function tentacle(from: Box, to: Box, layout: Layout, isTree: boolean): Curve {
  const middle = (box: Box) => box.x + box.width / 2;
  const level = (box: Box) => box.y + (box.height === BARE ? BARE : HEADER) / 2;
  const bottom = (box: Box) => box.y + box.height;
  if (layout.downward && (to.y > bottom(from) || bottom(to) < from.y)) {
    if (!isTree && bottom(to) < from.y) return route(from, level(from), to, layout, false);
    const [y, end] = to.y > from.y ? [bottom(from), to.y] : [from.y, bottom(to)];
    const half = (y + end) / 2;
    return [
      [middle(from), y],
      [middle(from), half],
      [middle(to), half],
      [middle(to), end],
    ];
  }
  if (!isTree) {
    const low = Math.max(bottom(from), bottom(to)) + 40;
    return [
      [middle(from), bottom(from)],
      [middle(from), low],
      [middle(to), low],
      [middle(to), bottom(to)],
    ];
  }
  const [x, end] = to.x > from.x ? [from.x + from.width, to.x] : [from.x, to.x + to.width];
  const half = (x + end) / 2;
  return [
    [x, level(from)],
    [half, level(from)],
    [half, level(to)],
    [end, level(to)],
  ];
}

function path([start, ...rest]: Curve): string {
  return `M${start.join(" ")}C${rest.flat().join(" ")}`;
}

function along([a, b, c, d]: Curve, t: number): Point {
  const u = 1 - t;
  const at = (i: 0 | 1) =>
    u ** 3 * a[i] + 3 * u * u * t * b[i] + 3 * u * t * t * c[i] + t ** 3 * d[i];
  return [at(0), at(1)];
}

function arrowhead(curve: Curve): SVGElement {
  const [[x, y], [fromX, fromY]] = [curve[3], along(curve, 0.92)];
  const angle = (Math.atan2(y - fromY, x - fromX) * 180) / Math.PI;
  const transform = `translate(${x} ${y}) rotate(${angle})`;
  return svg("path", { class: "head", d: "M0 0L-8 -3.5V3.5Z", transform });
}

function text(x: number, y: number, style: string, content: string): SVGElement {
  return svg(
    "text",
    { x, y, class: style },
    clip(content),
    clip(content) !== content && svg("title", {}, content),
  );
}

function differs([name, value]: Slot, before: Slot[] | undefined): boolean {
  return before !== undefined && before.find(([old]) => old === name)?.[1] !== value;
}

function drawNode(node: Node, box: Box, before: Map<string, Node> | undefined): SVGElement {
  const { width, height } = box;
  const old = before?.get(node.key);
  const attributes = {
    class: classes("node", node.kind, before && !old && "changed"),
    transform: `translate(${box.x} ${box.y})`,
    "data-node": node.key,
  };
  const radius = node.kind === "cell" ? 4 : node.kind === "bare" ? BARE / 2 : 11;
  const frame = svg("rect", { class: "frame", width, height, rx: radius });
  if (node.kind === "bare") {
    return svg("g", attributes, frame, text(width / 2, height / 2, "middle", node.title));
  }
  const lines = rows(node).map((slot, i) => {
    const y = HEADER + i * ROW;
    return svg(
      "g",
      { class: classes("row", differs(slot, old?.slots) && "changed") },
      svg("rect", { x: 1, y, width: width - 2, height: ROW - 1 }),
      text(7, y + ROW / 2, "faint", slot[0]),
      text(width - 7, y + ROW / 2, "end", show(slot[1])),
    );
  });
  return svg(
    "g",
    attributes,
    frame,
    node.subtitle
      ? [
          text(7, HEADER / 2, "title", node.title),
          text(width - 7, HEADER / 2, "end faint", node.subtitle),
        ]
      : text(width / 2, HEADER / 2, "title middle", node.title),
    lines,
    lines.length > 0 && svg("path", { class: "rule", d: `M0 ${HEADER}h${width}` }),
  );
}

function drawLinks(node: Node, box: Box, layout: Layout, old: Node | undefined): Child {
  return (node.kind === "cell" ? rows(node) : node.slots).map((slot, i) => {
    const key = show(slot[1]);
    const to = typeof slot[1] === "number" && layout.boxes.get(key);
    if (!to) return null;
    if (node.kind === "hyperedge") {
      const isFirst = node.slots.findIndex(([, value]) => value === slot[1]) === i;
      if (!isFirst) return null;
      const numbers = node.slots.filter(([, value]) => value === slot[1]).map(([name]) => name);
      const isTree = layout.parents.get(key) === node.key || layout.parents.get(node.key) === key;
      const curve = tentacle(box, to, layout, isTree);
      const [x, y] = along(curve, isTree ? 0.45 : 0.2);
      const label = text(x, y, "middle halo", numbers.join(","));
      return svg("g", { class: "tentacle" }, svg("path", { d: path(curve) }), label);
    }
    const isTree = layout.parents.get(key) === node.key;
    const curve = route(box, box.y + HEADER + (i + 0.5) * ROW, to, layout, isTree);
    const isBack = slot[0] === "parent" || slot[0] === "prev";
    const style = classes("pointer", isBack && "back", differs(slot, old?.slots) && "changed");
    return svg("g", { class: style }, svg("path", { d: path(curve) }), arrowhead(curve));
  });
}

/** In a tree, tags keep clear of the arrow that comes in from the parent. */
function pillX(key: string, box: Box, width: number, layout: Layout): number {
  const parent = layout.downward && layout.boxes.get(layout.parents.get(key) ?? "");
  const middle = box.x + box.width / 2;
  if (!parent) return middle - width / 2;
  return parent.x + parent.width / 2 >= middle - 1 ? middle - 8 - width : middle + 8;
}

/** The area that any of `heaps` covers, so that the picture stands still during a run. */
function bounds(heaps: Heap[], layout: Layout): Box {
  const [xs, ys] = [new Set<number>(), new Set<number>()];
  for (const box of layout.boxes.values()) {
    xs.add(box.x - 18).add(box.x + box.width + 30);
    ys.add(box.y - 4).add(box.y + box.height + (layout.downward ? 6 : 34));
  }
  for (const [variables] of heaps) {
    const stacked = new Map<string, number>();
    for (const [name, value] of variables) {
      const [key, width] = [show(value), pillWidth(name)];
      const box = typeof value === "number" && layout.boxes.get(key);
      if (!box) continue;
      stacked.set(key, (stacked.get(key) ?? 0) + 1);
      const x = pillX(key, box, width, layout);
      xs.add(x - 4).add(x + width + 4);
      ys.add(box.y - (stacked.get(key) ?? 0) * PILL - 4);
    }
  }
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return { x, y, width: Math.max(...xs) - x, height: Math.max(...ys) - y };
}

/** What a step is compared with. Variables compare only within one frame. */
export interface Previous {
  heap: Heap;
  sameFrame: boolean;
}

/** Returns a function that draws any of `heaps`, with every node always in the same place. */
export function painter(heaps: Heap[], zoom = 1): (heap: Heap, previous?: Previous) => HTMLElement {
  const layout = layOut(heaps);
  const area = bounds(heaps, layout);
  return (heap, previous) => {
    const [variables, , , constraints] = heap;
    const before = previous && nodesOf(previous.heap);
    const moved = (slot: Slot) => differs(slot, previous?.sameFrame ? previous.heap[0] : undefined);
    const [links, boxes, pills]: [Child[], Child[], Child[]] = [[], [], []];
    const nodes = nodesOf(heap);
    for (const node of nodes.values()) {
      const box = layout.boxes.get(node.key);
      if (!box) continue;
      links.push(drawLinks(node, box, layout, before?.get(node.key)));
      boxes.push(drawNode(node, box, before));
      node.variables.forEach((name, i) => {
        const width = pillWidth(name);
        const [x, y] = [pillX(node.key, box, width, layout), box.y - (i + 1) * PILL];
        const style = classes("variable", moved([name, Number(node.key.slice(1))]) && "changed");
        const frame = svg("rect", { x, y, width, height: PILL - 2, rx: 9 });
        pills.push(svg("g", { class: style }, frame, text(x + width / 2, y + 9, "middle", name)));
      });
    }
    const chips = variables
      .filter(([, value]) => typeof value !== "number")
      .map((slot) =>
        h(
          "span",
          { class: classes("chip", moved(slot) && "changed") },
          `${slot[0]} = ${show(slot[1])}`,
        ),
      );
    const facts = constraints.map((fact) => h("span", { class: "chip fact" }, fact));
    const attributes = {
      viewBox: `${area.x} ${area.y} ${area.width} ${area.height}`,
      style: `max-width:${area.width * zoom}px;min-width:${area.width * MIN_SCALE}px`,
      role: "img",
      "aria-label": formula(heap),
    };
    const hidden = nodes.size - boxes.length;
    return h(
      "div",
      { class: "heap" },
      h("div", { class: "chips" }, chips, facts),
      nodes.size > 0
        ? svg("svg", attributes, links, boxes, pills)
        : h("p", { class: "faint" }, "No objects."),
      hidden > 0 && h("p", { class: "faint" }, `${count(hidden, "more node")} not drawn.`),
    );
  };
}

export function drawHeap(heap: Heap): HTMLElement {
  return painter([heap])(heap);
}

export function legend(): HTMLElement {
  return h(
    "p",
    { class: "legend" },
    h("span", { class: "key variable" }, "variable"),
    h("span", { class: "key cell" }, "one object"),
    h("span", { class: "key hyperedge" }, "shape"),
    "stands for any number of objects. Its numbered lines are its arguments, and [brackets] hold heights or lengths.",
  );
}

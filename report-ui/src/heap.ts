// Draws a heap: objects as records, variables as tags, hyperedges as boxes with numbered tentacles.

import { along, branch, path, pointer, tentacle, type Curve } from "./curves";
import { classes, count, h, svg, type Child } from "./dom";
import {
  BACKWARD,
  BARE,
  clip,
  entries,
  HEADER,
  layOut,
  nodesOf,
  PILL,
  pillWidth,
  ROW,
  show,
} from "./layout";
import type { Box, Layout, Node } from "./layout";
import type { Heap, Slot } from "./model";

export function formula([, , , , text]: Heap): string {
  return text;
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
    class: classes("node", node.kind, node.summary && "summary", before && !old && "changed"),
    transform: `translate(${box.x} ${box.y})`,
    "data-node": node.key,
  };
  const radius = node.kind === "cell" ? 4 : node.kind === "bare" ? BARE / 2 : 11;
  const frame = svg("rect", { class: "frame", width, height, rx: radius });
  if (node.kind === "bare") {
    return svg("g", attributes, frame, text(width / 2, height / 2, "middle", node.title));
  }
  const lines = entries(node).map(({ slot, row, side }) => {
    const [x, y, span] = [side > 0 ? width / 2 : 0, HEADER + row * ROW, side ? width / 2 : width];
    const [name, value, middle] = [slot[0], show(slot[1]), y + ROW / 2];
    return svg(
      "g",
      { class: classes("row", differs(slot, old?.slots) && "changed") },
      svg("rect", { x: x + 1, y, width: span - 2, height: ROW - 1 }),
      side
        ? [
            svg("title", {}, name),
            svg("path", { class: "rule", d: `M${x} ${y}h${span}M${width / 2} ${y}v${ROW}` }),
            text(x + span / 2, middle, "middle", value),
          ]
        : [text(7, middle, "faint", name), text(width - 7, middle, "end", value)],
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

function drawTentacles(node: Node, box: Box, layout: Layout): Child {
  return [...new Set(node.slots.map(([, value]) => value))].map((end) => {
    const key = show(end);
    const to = typeof end === "number" && layout.boxes.get(key);
    if (!to) return null;
    const numbers = node.slots.filter(([, value]) => value === end).map(([name]) => name);
    const isTree = layout.parents.get(key) === node.key || layout.parents.get(node.key) === key;
    const curve = tentacle(box, to, layout, isTree);
    const [x, y] = along(curve, isTree ? 0.45 : 0.3);
    const label = text(x, y, "middle halo", numbers.join(","));
    return svg("g", { class: "tentacle" }, svg("path", { d: path(curve) }), label);
  });
}

function drawPointers(
  node: Node,
  box: Box,
  layout: Layout,
  nodes: Map<string, Node>,
  old: Node | undefined,
): Child {
  const withHalves = entries(node).flatMap((entry) => {
    const halves = node.halves.filter(([name]) => name === entry.slot[0]);
    return [entry, ...halves.map((slot) => ({ ...entry, slot }))];
  });
  return withHalves.map(({ slot, row, side }) => {
    const [name, key] = [slot[0], show(slot[1])];
    const to = typeof slot[1] === "number" && layout.boxes.get(key);
    if (!to) return null;
    // Parent pointers that mirror a child pointer would bury the one that does not.
    const isChild = ([field, value]: Slot) => field !== name && show(value) === node.key;
    if (name === "parent" && nodes.get(key)?.slots.some(isChild)) return null;
    const y = box.y + HEADER + (row + 0.5) * ROW;
    const curve = side
      ? branch(box, side, y, to)
      : pointer(box, y, to, layout, layout.parents.get(key) === node.key);
    const style = classes(
      "pointer",
      BACKWARD.includes(name) && "back",
      node.halves.includes(slot) && "half",
      differs(slot, old?.slots) && "changed",
    );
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
export function painter(heaps: Heap[]): (heap: Heap, previous?: Previous) => HTMLElement {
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
      const old = before?.get(node.key);
      links.push(
        node.kind === "hyperedge"
          ? drawTentacles(node, box, layout)
          : drawPointers(node, box, layout, nodes, old),
      );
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
      style: `--width:${area.width}px;--height:${area.height}px`,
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
    "stands for one or more objects. Its numbered lines are its arguments, and [brackets] hold heights or lengths.",
    h("span", { class: "key summary" }, "summary"),
    "stands for any number of objects. A dotted arrow may or may not be there.",
  );
}

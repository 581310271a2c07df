// Places the nodes of heaps along a spanning forest: lists from left to right, trees from the top.
//
// One layout serves all heaps of a run. A node hangs where it was first linked in, so it keeps its
// place while the arrows around it change.

import type { Heap, Slot, Value } from "./model";

export const CHAR = 7.25;
export const ROW = 19;
export const HEADER = 23;
export const PILL = 20;
export const BARE = 30;
const MAX_NODES = 400;
const MAX_ROWS = 24;
const MAX_TEXT = 26;
/** The roles that the built-in shapes use for pointers that lead back. */
export const BACKWARD = ["prev", "parent"];
const ROLES = ["next", "left", "right"];

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Node {
  key: string;
  kind: "cell" | "bare" | "hyperedge";
  title: string;
  subtitle: string;
  /** A cell's fields, or a hyperedge's tentacles by number. */
  slots: Slot[];
  variables: string[];
  /** It stands for any number of objects. */
  summary: boolean;
  /** The links that may or may not be there. */
  halves: Slot[];
}

export interface Layout {
  boxes: Map<string, Box>;
  parents: Map<string, string>;
  downward: boolean;
}

export function show(value: Value): string {
  return typeof value === "number" ? `n${value}` : (value ?? "null");
}

export function clip(text: string): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT - 1)}…` : text;
}

export function pillWidth(name: string): number {
  return clip(name).length * CHAR + 12;
}

/** A slot in a record. It fills its row, or the left (-1) or right (1) half of it. */
export interface Entry {
  slot: Slot;
  row: number;
  side: -1 | 0 | 1;
}

/** A hyperedge shows its tentacles as lines, and only those that end in no node as rows. */
export function entries(node: Node): Entry[] {
  const all = node.slots.filter(([, value]) => node.kind === "cell" || typeof value !== "number");
  const [left, right] = ["left", "right"].map((role) => all.find(([name]) => name === role));
  const plain = all.filter((slot) => !(left && right) || (slot !== left && slot !== right));
  const more: Slot = ["…", `${plain.length - MAX_ROWS} more`];
  const shown = plain.length > MAX_ROWS + 1 ? [...plain.slice(0, MAX_ROWS), more] : plain;
  const rows = shown.map((slot, row): Entry => ({ slot, row, side: 0 }));
  const row = rows.length;
  if (left && right) rows.push({ slot: left, row, side: -1 }, { slot: right, row, side: 1 });
  return rows;
}

export function nodesOf(heap: Heap): Map<string, Node> {
  const [variables, cells, edges, , , summaries, halfEdges] = heap;
  const nodes = new Map<string, Node>();
  const add = (key: string, kind: Node["kind"], title: string, subtitle: string, slots: Slot[]) =>
    nodes.set(key, {
      key,
      kind,
      title,
      subtitle,
      slots,
      variables: [],
      summary: false,
      halves: [],
    });
  for (const [id, className, fields] of cells) {
    add(show(id), className || fields.length ? "cell" : "bare", show(id), className, fields);
  }
  edges.forEach(([label, tentacles, indices], i) => {
    const slots = tentacles.map((value, position): Slot => [String(position + 1), value]);
    add(`e${i}`, "hyperedge", label, indices.length ? `[${indices.join(", ")}]` : "", slots);
  });
  for (const [, value] of [...variables, ...[...nodes.values()].flatMap((node) => node.slots)]) {
    const key = show(value);
    if (typeof value === "number" && !nodes.has(key)) add(key, "bare", key, "", []);
  }
  for (const [name, value] of variables) {
    if (typeof value === "number") nodes.get(show(value))?.variables.push(name);
  }
  for (const node of summaries.map((id) => nodes.get(show(id)))) if (node) node.summary = true;
  for (const [from, field, to] of halfEdges) nodes.get(show(from))?.halves.push([field, to]);
  return nodes;
}

interface Link {
  to: string;
  /** Orders the children of a node. */
  rank: number;
  name: string;
}

/** The links that lead deeper into the structure. A hyperedge hangs below its first node. */
function forwardLinks(nodes: Map<string, Node>): Map<string, Link[]> {
  const links = new Map<string, Link[]>([...nodes.keys()].map((key) => [key, []]));
  const leads = (from: string, to: string) => links.get(from)?.some((link) => link.to === to);
  for (const node of nodes.values()) {
    let first: string | undefined;
    [...node.slots, ...node.halves].forEach(([name, value], rank) => {
      if (typeof value !== "number" || BACKWARD.includes(name)) return;
      const to = show(value);
      if (node.kind === "hyperedge" && first === undefined) {
        first = to;
        links.get(to)?.push({ to: node.key, rank: MAX_NODES, name });
      } else if (first === undefined || (to !== first && !leads(to, first))) {
        links.get(node.key)?.push({ to, rank, name });
      }
    });
  }
  return links;
}

function spanningForest(heaps: Map<string, Node>[]) {
  const children = new Map<string, Link[]>();
  const parents = new Map<string, string>();
  const roots: string[] = [];
  const allLinks = heaps.map(forwardLinks);
  const grow = (key: string, links: Map<string, Link[]>): void => {
    for (const link of links.get(key) ?? []) {
      if (children.has(link.to) || children.size >= MAX_NODES) continue;
      children.set(link.to, []);
      children.get(key)?.push(link);
      parents.set(link.to, key);
      grow(link.to, links);
    }
  };
  const plant = (nodes: Map<string, Node>, links: Map<string, Link[]>): void => {
    const targets = new Set([...links.values()].flat().map((link) => link.to));
    const order = (key: string) => (targets.has(key) ? MAX_NODES : 0) + (Number(key.slice(1)) || 0);
    const isEdge = (key: string) => Number(nodes.get(key)?.kind === "hyperedge");
    for (const key of [...nodes.keys()].sort(
      (a, b) => isEdge(a) - isEdge(b) || order(a) - order(b),
    )) {
      if (children.has(key) || children.size >= MAX_NODES) continue;
      roots.push(key);
      children.set(key, []);
      grow(key, links);
    }
  };
  heaps.forEach((nodes, start) => {
    if (children.size >= MAX_NODES || [...nodes.keys()].every((key) => children.has(key))) return;
    plant(nodes, allLinks[start] ?? new Map());
    for (const links of allLinks.slice(start + 1)) {
      for (const key of links.keys()) if (children.has(key)) grow(key, links);
    }
  });
  // A payload goes last, so that the cells of a list stay in one row.
  const isPayload = ({ to, name }: Link) =>
    Number(!ROLES.includes(name) && !children.get(to)?.length);
  for (const links of children.values())
    links.sort((a, b) => isPayload(a) - isPayload(b) || a.rank - b.rank);
  return { roots, children, parents };
}

function size(node: Node): [width: number, height: number] {
  if (node.kind === "bare") return [BARE, BARE];
  const all = entries(node);
  const lengths = all.map(({ slot: [name, value], side }) =>
    side ? 2 * clip(show(value)).length + 3 : clip(name).length + clip(show(value)).length + 2,
  );
  const title = clip(node.title).length + clip(node.subtitle).length + 1;
  const width = Math.max(title, ...lengths) * CHAR + 16;
  return [Math.max(width, 56), HEADER + ((all.at(-1)?.row ?? -1) + 1) * ROW];
}

export function layOut(heaps: Heap[]): Layout {
  const all = heaps.map(nodesOf);
  const { roots, children, parents } = spanningForest(all);
  const boxes = new Map<string, Box>();
  const pills = new Map<string, number>();
  const pillWidths = new Map<string, number>();
  let downward = false;
  for (const node of all.flatMap((nodes) => [...nodes.values()])) {
    if (!children.has(node.key)) continue;
    const [width, height] = size(node);
    const box = boxes.get(node.key) ?? { x: 0, y: 0, width, height };
    boxes.set(node.key, {
      ...box,
      width: Math.max(box.width, width),
      height: Math.max(box.height, height),
    });
    pills.set(node.key, Math.max(pills.get(node.key) ?? 0, node.variables.length * PILL));
    const widths = node.variables.map(pillWidth);
    pillWidths.set(node.key, Math.max(pillWidths.get(node.key) ?? 0, ...widths));
    downward ||= node.slots.some(([name]) => name === "left" || name === "right");
  }

  const tallestPills = Math.max(0, ...pills.values());
  const widestPill = Math.max(0, ...pillWidths.values());
  // Returns where the subtree ends across the direction of growth, if it begins at `start`.
  const place = (key: string, depth: number, start: number): number => {
    const box = boxes.get(key);
    const below = children.get(key) ?? [];
    if (!box) return start;
    const room = pills.get(key) ?? 0;
    if (!downward) {
      [box.x, box.y] = [
        depth,
        start + tallestPills + (box.height === BARE ? 0 : (BARE - HEADER) / 2),
      ];
      const next = depth + Math.max(box.width, room ? widestPill - 24 : 0) + 44;
      const end = below.reduce((at, link) => place(link.to, next, at), start);
      return Math.max(end, box.y + box.height + 34);
    }
    box.y = depth + Math.max(0, room - PILL);
    const breadth = Math.max(box.width, (pillWidths.get(key) ?? 0) + 24) + 28;
    // An only child stays on its own side.
    const lean = (name: string) => (below.length === 1 && below[0]?.name === name ? breadth : 0);
    const next = box.y + box.height + 32;
    const end = below.reduce((at, link) => place(link.to, next, at), start + lean("right"));
    const span = end + lean("left") - start;
    const shift = (moved: string): void => {
      const child = boxes.get(moved);
      if (child) child.x += (breadth - span) / 2;
      children.get(moved)?.forEach((link) => shift(link.to));
    };
    if (span < breadth) below.forEach((link) => shift(link.to));
    box.x = start + (Math.max(span, breadth) - box.width) / 2;
    return start + Math.max(span, breadth);
  };
  roots.reduce((at, root) => place(root, 0, at), 0);
  return { boxes, parents, downward };
}

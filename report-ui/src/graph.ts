// The graph of states, one band for each source line. A large one is drawn around the selection.

import { classes, svg, type Child } from "./dom";
import { STATE_KINDS, type Method, type Space } from "./model";
import { href, type Route } from "./route";

const MAX_STATES = 90;
const [WIDTH, LEFT, PITCH, LINE] = [320, 44, 8, 32];

/** Transitions by state, as linked lists in flat arrays: cheap to build for any size. */
export class Graph {
  private readonly heads: Record<"from" | "to", Int32Array>;
  private readonly next: Record<"from" | "to", Int32Array>;

  constructor(readonly space: Space) {
    const table = (length: number) => new Int32Array(length).fill(-1);
    this.heads = { from: table(space.method.length), to: table(space.method.length) };
    this.next = { from: table(space.from.length), to: table(space.from.length) };
    for (const end of ["from", "to"] as const) {
      for (let t = space.from.length - 1; t >= 0; t--) {
        const state = space[end][t] ?? 0;
        this.next[end][t] = this.heads[end][state] ?? -1;
        this.heads[end][state] = t;
      }
    }
  }

  /** The transitions whose `end` is `state`, each with the state at its other end. */
  at(end: "from" | "to", state: number): [transition: number, other: number][] {
    const others = end === "from" ? this.space.to : this.space.from;
    const found: [number, number][] = [];
    for (let t = this.heads[end][state] ?? -1; t >= 0; t = this.next[end][t] ?? -1) {
      found.push([t, others[t] ?? 0]);
    }
    return found;
  }

  around(state: number): number[] {
    if (this.space.method.length <= MAX_STATES) return [...this.space.method.keys()];
    const found = new Set([state]);
    for (const near of found) {
      for (const [, other] of [...this.at("from", near), ...this.at("to", near)]) {
        if (found.size === MAX_STATES) return [...found];
        found.add(other);
      }
    }
    return [...found];
  }
}

export interface Selection {
  state: number | undefined;
  matches: (state: number) => boolean;
  route: (state: number) => Route;
}

export function drawGraph(
  graph: Graph,
  states: number[],
  methods: Method[],
  selection: Selection,
): SVGElement {
  const { space } = graph;
  const method = (state: number) => space.method[state] ?? 0;
  const band = (state: number) => space.line[state] ?? space.instruction[state] ?? 0;
  const sorted = states.toSorted((a, b) => method(a) - method(b) || band(a) - band(b) || a - b);
  const width = Math.max(24, String(Math.max(...states)).length * 7 + 10);
  const places = new Map<number, [x: number, y: number]>();
  const labels: Child[] = [];
  let [x, y] = [LEFT, -LINE / 2];
  sorted.forEach((state, i) => {
    const before = sorted[i - 1];
    const newMethod = before === undefined || method(before) !== method(state);
    if (newMethod) {
      y += LINE;
      labels.push(svg("text", { x: 4, y, class: "title" }, methods[method(state)]?.name));
      y -= 8;
    }
    if (newMethod || band(before) !== band(state)) {
      [x, y] = [LEFT, y + LINE + 6];
      const name = `${space.line[state] === null ? "@" : ""}${band(state)}`;
      labels.push(svg("path", { class: "rule", d: `M0 ${y - LINE / 2 - 3}H${WIDTH}` }));
      labels.push(svg("text", { x: 4, y, class: "faint" }, name));
    } else if (x + width > WIDTH) {
      [x, y] = [LEFT, y + LINE - 6];
    }
    places.set(state, [x + width / 2, y]);
    x += width + PITCH;
  });

  const [plain, near]: [Child[], Child[]] = [[], []];
  const connect = (from: number, to: number, style?: string): void => {
    const [start, end] = [places.get(from), places.get(to)];
    if (!start || !end) return;
    const [[x1, y1], [x2, y2]] = [start, end];
    const bow = y2 - y1 > LINE * 1.5 ? -22 : y2 < y1 ? 26 : 0;
    const d =
      y1 === y2
        ? `M${x1 - 4} ${y1 - 10}C${x1 - 4} ${y1 - 22} ${x2 + 4} ${y2 - 22} ${x2 + 4} ${y2 - 10}`
        : `M${x1} ${y1}Q${(x1 + x2) / 2 + bow} ${(y1 + y2) / 2} ${x2} ${y2}`;
    const role = from === selection.state ? "out" : to === selection.state ? "in" : undefined;
    (role ? near : plain).push(svg("path", { d, class: classes("transition", role, style) }));
  };
  for (const state of states) for (const [, to] of graph.at("from", state)) connect(state, to);
  for (const [caller, entry] of space.calls) connect(caller, entry, "call");

  const nodes = [...places].map(([state, [cx, cy]]) => {
    const kind = STATE_KINDS[space.kind[state] ?? 0] ?? "";
    const current = state === selection.state;
    return svg(
      "a",
      {
        id: `state-${state}`,
        href: href(selection.route(state)),
        class: classes("state", kind, current && "current", !selection.matches(state) && "dimmed"),
        tabindex: current ? 0 : -1,
      },
      svg("title", {}, `State ${state} ${kind}`),
      svg("rect", { x: cx - width / 2, y: cy - 10, width, height: 20, rx: 10 }),
      svg("text", { x: cx, y: cy, class: "middle" }, String(state)),
    );
  });
  return svg(
    "svg",
    { class: "graph", viewBox: `0 0 ${WIDTH} ${y + LINE}` },
    labels,
    plain,
    near,
    nodes,
  );
}

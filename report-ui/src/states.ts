// The state-space browser: the code, the graph of states, and one state or all that match a filter.

import { codePanel, type Row } from "./code";
import { count, h, panel, truthName, type Child } from "./dom";
import { drawGraph, Graph } from "./graph";
import { drawHeap, formula, legend } from "./heap";
import { load, STATE_KINDS, type Heap, type Method, type Rule, type Space } from "./model";
import { go, link, type Context, type Route, type Screen } from "./route";

const PAGE = 20;
/** A longer formula starts folded, so that it does not push the drawings out of sight. */
const OPEN_CASES = 6;
const MAX_NEIGHBOURS = 30;
const graphs = new WeakMap<Space, Graph>();

interface Browser extends Context {
  space: Space;
  graph: Graph;
  methods: Method[];
  rules: Rule[];
  /** The route with only the check and the atom filter. */
  base: Route;
}

async function heapOf(space: Space, state: number): Promise<Heap> {
  const block = space.heapBlocks[Math.floor(state / space.heapsPerBlock)];
  const heap = block === undefined ? undefined : (await load(block))[state % space.heapsPerBlock];
  if (!heap) throw new Error(`state ${state} is missing`);
  return heap;
}

function where({ space, methods }: Browser, state: number, inMethod?: number): string {
  const [method, line] = [space.method[state] ?? 0, space.line[state]];
  const place = line === null ? `instruction ${space.instruction[state]}` : `line ${line}`;
  const kind = STATE_KINDS[space.kind[state] ?? 0];
  return [method !== inMethod && methods[method]?.name, place, kind].filter(Boolean).join(", ");
}

function neighbourPanel(browser: Browser, state: number): HTMLElement {
  const { space, graph, rules, base } = browser;
  const stateLink = (other: number) => [
    link({ ...base, state: other }, `State ${other}`),
    h("span", { class: "faint" }, ` ${where(browser, other, space.method[state])}`),
  ];
  const ruleLinks = (verb: string, used: number[] = []) =>
    [...new Set(used)].map((rule) =>
      h(
        "div",
        { class: "rule-use" },
        `${verb} `,
        link({ check: base.check, view: "grammar", rule }, rules[rule]?.head),
      ),
    );
  const group = (id: string, title: string, items: Child[]) =>
    items.length > 0 &&
    h(
      "div",
      { id },
      h("h3", {}, title),
      h(
        "ul",
        {},
        items.slice(0, MAX_NEIGHBOURS).map((item) => h("li", {}, item)),
      ),
      items.length > MAX_NEIGHBOURS &&
        h("p", { class: "faint" }, `and ${items.length - MAX_NEIGHBOURS} more`),
    );
  const transitions = (end: "from" | "to") =>
    graph
      .at(end, state)
      .map(
        ([t, other], i) =>
          i < MAX_NEIGHBOURS && [
            stateLink(other),
            ruleLinks("unfolds", space.unfolded[t]),
            ruleLinks("folds", space.folded[t]),
          ],
      );
  const calls = (end: 0 | 1) =>
    space.calls
      .filter((call) => call[end] === state)
      .map((call, i) => i < MAX_NEIGHBOURS && stateLink(call[end ? 0 : 1]));
  return panel(
    "neighbours",
    `Around state ${state}`,
    group("successors", "Leads to", transitions("from")),
    group("summaries", "Calls the summary that starts at", calls(0)),
    group("predecessors", "Comes from", transitions("to")),
    group("callers", "Called from", calls(1)),
  );
}

async function statePanel(browser: Browser, state: number): Promise<HTMLElement> {
  const { space } = browser;
  const heap = await heapOf(space, state);
  const atoms = [...(space.truths[state] ?? "")].map(
    (letter, i) =>
      letter !== "-" &&
      h("span", { class: `chip ${truthName(letter)}` }, `${space.atoms[i]}: ${truthName(letter)}`),
  );
  return panel(
    "heap",
    [`State ${state}`, h("small", {}, where(browser, state))],
    drawHeap(heap),
    h("pre", { class: "formula" }, formula(heap)),
    h("div", { class: "chips" }, atoms),
  );
}

async function listPanel(browser: Browser, states: number[]): Promise<HTMLElement> {
  const { space, route, base, check, methods } = browser;
  const page = Math.min(route.page ?? 0, Math.floor(Math.max(0, states.length - 1) / PAGE));
  const shown = states.slice(page * PAGE, (page + 1) * PAGE);
  const heaps = await Promise.all(shown.map((state) => heapOf(space, state)));
  const cards = heaps.map((heap, i) => {
    const state = shown[i] ?? 0;
    const place = h("span", { class: "faint" }, ` ${where(browser, state, route.method)}`);
    return h(
      "figure",
      {},
      h("figcaption", {}, link({ ...base, state }, `State ${state}`), place),
      drawHeap(heap),
    );
  });
  const place =
    route.line !== undefined
      ? `line ${route.line}`
      : route.at !== undefined && `instruction ${route.at}`;
  const loop = check.inferred?.loops?.find(
    ({ location }) =>
      location.line === route.line && location.method === methods[route.method ?? 0]?.name,
  );
  const whole = route.atom === undefined && (loop || shown.length === states.length);
  const cases = whole && loop ? loop.cases : [...new Set(heaps.map(formula))];
  const claim = whole
    ? `${loop ? "The loop invariant" : "The invariant"}: one of these holds here.`
    : "The heaps on this page, as a formula.";
  const pager =
    states.length > PAGE &&
    h(
      "p",
      { class: "toolbar" },
      page > 0 && link({ ...route, page: page - 1 }, "Previous"),
      `${page * PAGE + 1} to ${page * PAGE + shown.length}`,
      (page + 1) * PAGE < states.length && link({ ...route, page: page + 1 }, "Next"),
    );
  return panel(
    "heap",
    `${count(states.length, "heap")} ${place ? `at ${place}` : "with this value"}`,
    place &&
      cases.length > 0 &&
      h(
        "details",
        { open: cases.length <= OPEN_CASES },
        h("summary", { class: "note" }, claim),
        h("pre", { class: "formula" }, `   ${cases.join("\n|| ")}`),
      ),
    pager,
    h("div", { class: "gallery" }, cards),
  );
}

function filterBar({ space, route }: Browser): HTMLElement {
  const value = (event: Event) => (event.target as HTMLSelectElement).value;
  const change = (update: Route) => go({ ...route, state: undefined, page: undefined, ...update });
  const atoms = h(
    "select",
    {
      id: "atom",
      onchange: (event) => change({ atom: value(event) ? Number(value(event)) : undefined }),
    },
    h("option", { value: "" }, "none"),
    space.atoms.map((atom, i) => h("option", { value: i, selected: i === route.atom }, atom)),
  );
  const truths = h(
    "select",
    { id: "truth", onchange: (event) => change({ is: value(event) }) },
    [..."TF?"].map((letter) =>
      h("option", { value: letter, selected: letter === route.is }, truthName(letter)),
    ),
  );
  return h(
    "div",
    { class: "toolbar" },
    space.atoms.length > 0 && h("label", {}, "Filter by atom ", atoms),
    route.atom !== undefined && h("label", {}, "is ", truths),
    h("span", { class: "faint" }, "Click a line of code for every heap that reaches it."),
    h("span", { class: "spacer" }),
    h(
      "span",
      { class: "faint" },
      h("kbd", {}, "↑ ↓"),
      " along transitions, ",
      h("kbd", {}, "← →"),
      " along a line",
    ),
  );
}

export async function stateSpace(context: Context): Promise<Screen | undefined> {
  const { check, route } = context;
  if (check.space === undefined) return undefined;
  const [space, methods] = await Promise.all([load(check.space), load(check.code)]);
  const rules = check.rules === undefined ? [] : await load(check.rules);
  const graph = graphs.get(space) ?? new Graph(space);
  graphs.set(space, graph);
  const base: Route = { check: route.check, view: "states", atom: route.atom, is: route.is };
  const browser: Browser = { ...context, space, graph, methods, rules, base };

  const { atom, line, at } = route;
  const hasValue = (state: number) =>
    atom === undefined || space.truths[state]?.[atom] === (route.is ?? "T");
  const matches = (state: number) =>
    hasValue(state) &&
    (line === undefined || (space.method[state] === route.method && space.line[state] === line)) &&
    (at === undefined || (space.method[state] === route.method && space.instruction[state] === at));
  const state = route.state ?? ((atom ?? line ?? at) === undefined ? 0 : undefined);
  if (state !== undefined && state >= space.method.length) return undefined;
  const all = [...space.method.keys()];
  const listed = state === undefined ? all.filter(matches) : [];
  const focus = state ?? listed[0] ?? 0;
  const method = route.method ?? space.method[focus] ?? 0;

  const own = all.filter((other) => space.method[other] === method && hasValue(other));
  const tally = (column: (number | null)[]) => {
    const counts = new Map<number | null | undefined, number>();
    for (const other of own) counts.set(column[other], (counts.get(column[other]) ?? 0) + 1);
    return counts;
  };
  const [byLine, byInstruction] = [tally(space.line), tally(space.instruction)];
  const rowLink = (row: Row): [string, Route] | undefined => {
    const n = row.at === undefined ? byLine.get(row.line) : byInstruction.get(row.at);
    return n ? [String(n), { ...base, method, ...row }] : undefined;
  };
  const current =
    state === undefined
      ? { line, instruction: at }
      : { line: space.line[state], instruction: space.instruction[state] };
  const code = await codePanel(methods[method], { current, link: rowLink });

  const drawn = graph.around(focus);
  const extent = drawn.length < all.length ? `${drawn.length} near state ${focus}` : "by line";
  const picture = drawGraph(graph, drawn, methods, {
    state,
    matches,
    route: (other) => ({ ...base, state: other }),
  });
  const detail = await (state === undefined
    ? listPanel(browser, listed)
    : statePanel(browser, state));
  const content = h(
    "div",
    { class: "workbench" },
    filterBar(browser),
    h(
      "div",
      { class: "columns browser" },
      code,
      h(
        "div",
        { class: "stack" },
        panel("graph", [count(all.length, "state"), h("small", {}, extent)], picture),
        state !== undefined && neighbourPanel(browser, state),
      ),
      detail,
    ),
    legend(),
  );
  if (state === undefined) return { content };
  const peers = own.filter((other) => space.line[other] === space.line[state]);
  const to = (other: number | undefined) =>
    other === undefined ? undefined : { ...base, state: other };
  const keys = {
    ArrowDown: to(graph.at("from", state)[0]?.[1]),
    ArrowUp: to(graph.at("to", state)[0]?.[1]),
    ArrowRight: to(peers.find((other) => other > state)),
    ArrowLeft: to(peers.findLast((other) => other < state)),
  };
  return { content, keys };
}

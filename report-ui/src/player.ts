// Steps through a counterexample. The heap is the one before the marked line runs.

import { codePanel } from "./code";
import { classes, h, panel, prose, truthName } from "./dom";
import { painter, type Previous } from "./heap";
import { load, type Method, type Result, type Step, type Trace } from "./model";
import { finding } from "./overview";
import { go, href, type Context, type Route, type Screen } from "./route";

/** Steps on either side of the current one in the table of atoms. */
const WINDOW = 40;
const painters = new WeakMap<Step, ReturnType<typeof painter>>();

/** The steps of the callers, outermost first. */
function callers(steps: Step[], index: number): Step[] {
  const stack: Step[] = [];
  let depth = steps[index]?.depth ?? 0;
  for (let i = index - 1; i >= 0 && depth > 0; i--) {
    const step = steps[i];
    if (step && step.depth < depth) {
      stack.unshift(step);
      depth = step.depth;
    }
  }
  return stack;
}

/** After a call has returned, the whole call is the step whose changes are shown. */
function previous(steps: Step[], index: number, step: Step): Previous | undefined {
  const before = steps.slice(0, index).findLast((other) => other.depth <= step.depth);
  const sameFrame = before?.depth === step.depth && before.position.method === step.position.method;
  return before && { heap: before.heap, sameFrame };
}

function atomTable(trace: Trace, index: number, to: (step: number) => Route): HTMLElement {
  const seen = [...trace.steps.entries()].filter(([, step]) => step.atoms);
  const now = Math.max(
    0,
    seen.findLastIndex(([i]) => i <= index),
  );
  const shown = seen.slice(Math.max(0, now - WINDOW), now + WINDOW);
  const style = (i: number) =>
    classes(i === seen[now]?.[0] && "current", i >= (trace.loopStart ?? Infinity) && "loop");
  const heads = shown.map(([i, { position }]) =>
    h(
      "th",
      { class: style(i) },
      h(
        "a",
        { href: href(to(i)), title: `Step ${i + 1}`, tabindex: -1 },
        String(position.line ?? "·"),
      ),
    ),
  );
  const rows = trace.atoms.map((atom, a) => {
    const cells = shown.map(([i, { atoms }]) =>
      h("td", { class: classes(style(i), truthName(atoms[a])) }, atoms[a]),
    );
    return h("tr", {}, h("th", { scope: "row" }, atom), cells);
  });
  const loop =
    trace.loopStart !== null &&
    h("small", {}, `the underlined steps, from step ${trace.loopStart + 1}, repeat forever`);
  const table = h(
    "table",
    { class: "atoms" },
    h("tr", {}, h("th", { scope: "row" }, "line"), heads),
    rows,
  );
  return panel("atoms", ["Atoms along the run", loop], table);
}

function stackLine(frames: Step[], methods: Method[]): HTMLElement {
  const names = frames.map(
    ({ position: { method, line } }) =>
      `${methods[method]?.name ?? "?"}${line === null ? "" : `:${line}`}`,
  );
  const shown = names.length > 4 ? [names[0], "…", ...names.slice(-2)] : names;
  return h("small", { id: "stack" }, shown.join(" › "));
}

/** The calls of the client, each a link to its first step. */
function clientLine(
  { steps, calls }: Trace,
  index: number,
  to: (step: number) => Route,
): HTMLElement {
  const starts: number[] = [];
  steps.forEach(({ note }, i) => note === calls[starts.length] && starts.push(i));
  const current = starts.findLast((start) => start <= index);
  const links = starts.map((start, i) =>
    h(
      "a",
      { class: classes("chip", start === current && "current"), href: href(to(start)) },
      calls[i],
    ),
  );
  return h(
    "div",
    { class: "toolbar", id: "client" },
    h("span", { class: "faint" }, "The client calls"),
    links,
  );
}

export async function player(
  { check, route }: Context,
  result: Result,
): Promise<Screen | undefined> {
  if (result.trace === undefined) return undefined;
  const [trace, methods] = await Promise.all([load(result.trace), load(check.code)]);
  const { steps, loopStart } = trace;
  const last = steps.length - 1;
  const index = Math.min(route.step ?? 0, last);
  const step = steps[index];
  if (!step) return undefined;
  const model = steps[route.arrange ?? 0] ?? step;
  const paint = painters.get(model) ?? painter([model, ...steps].map(({ heap }) => heap));
  painters.set(model, paint);

  const to = (target: number): Route => ({ ...route, step: target });
  const onward = (depth: number) => {
    const found = steps.findIndex((other, i) => i > index && other.depth <= depth);
    return index < last
      ? to(found < 0 ? last : found)
      : loopStart === null
        ? undefined
        : to(loopStart);
  };
  // After a rotation the places of the input make a tangle, so a jump to the end lays a tree out anew.
  const isTree = steps[last]?.heap[1].some(([, , fields]) =>
    fields.some(([name]) => name === "left"),
  );
  const moves: [label: string, key: string, sign: string, target: Route | undefined][] = [
    ["Start", "Home", "Home", index > 0 ? { ...to(0), arrange: undefined } : undefined],
    ["Back", "ArrowLeft", "←", index > 0 ? to(index - 1) : undefined],
    ["Step", "ArrowRight", "→", onward(Infinity)],
    ["Over", "ArrowDown", "↓", onward(step.depth)],
    ["Out", "ArrowUp", "↑", step.depth > 0 ? onward(step.depth - 1) : undefined],
    [
      "End",
      "End",
      "End",
      index < last ? { ...to(last), arrange: isTree ? last : route.arrange } : undefined,
    ],
    ["Rearrange", "r", "R", model === step ? undefined : { ...route, arrange: index }],
  ];
  const buttons = moves.map(([label, key, sign, target]) =>
    h(
      "button",
      {
        id: `move-${key}`,
        class: classes("button", label === "Step" && "primary"),
        "aria-disabled": !target,
        onclick: () => target && go(target),
      },
      label,
      sign !== key && h("kbd", {}, sign),
    ),
  );
  const slider = h("input", {
    id: "slider",
    type: "range",
    min: 0,
    max: last,
    value: index,
    "aria-label": "Step",
    onchange: (event) => go(to(Number((event.target as HTMLInputElement).value))),
  });
  const counter = h(
    "span",
    { id: "counter", role: "status" },
    `Step ${index + 1} of ${steps.length}`,
  );

  const ending =
    loopStart === null ? result.reason : `The run goes on at step ${loopStart + 1}, forever.`;
  const remark =
    index === last
      ? [step.note !== "returned" && step.note, ending].filter(Boolean).join(": ")
      : (step.note ??
        (index === 0 &&
          "This is the input. Press → to run the marked line, or End to see the failure."));
  const note = h(
    "p",
    { class: classes("note", index === last && "violated") },
    prose(remark || "Before the marked line runs. Orange: what the last step changed."),
  );
  const code = await codePanel(methods[step.position.method], {
    current: step.position,
    failing: index === last,
  });
  const title = ["Heap", stackLine([...callers(steps, index), step], methods)];
  const content = h(
    "div",
    { class: "workbench" },
    finding(result),
    h("div", { class: "toolbar" }, buttons, slider, counter),
    trace.calls.length > 0 && clientLine(trace, index, to),
    h(
      "div",
      { class: "columns player" },
      code,
      panel("heap", title, note, paint(step.heap, previous(steps, index, step))),
    ),
    trace.atoms.length > 0 && atomTable(trace, index, to),
  );
  return { content, keys: Object.fromEntries(moves.map(([, key, , target]) => [key, target])) };
}

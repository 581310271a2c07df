// The data of a report, as src/report/html.rs writes it. A `Block<T>` is unpacked by `load`.

export type Block<T> = number & { readonly holds?: T };

export type Verdict = "proved" | "violated" | "unknown";

/** Null, the number of an object, or text such as `3` or `h + 1`. */
export type Value = null | number | string;
export type Slot = [name: string, value: Value];
export type Cell = [id: number, className: string, fields: Slot[]];
export type Hyperedge = [label: string, tentacles: Value[], indices: string[]];
export type Heap = [
  variables: Slot[],
  cells: Cell[],
  edges: Hyperedge[],
  constraints: string[],
  formula: string,
  summaries: number[],
  halfEdges: [from: number, field: string, to: number][],
];

export interface Report {
  version: string;
  tally: string;
  checks: Check[];
}

export interface Location {
  file?: string;
  line?: number;
  method: string;
}

export interface Check {
  target: string;
  name?: string;
  verdict?: Verdict;
  /** What the check counts as, given the verdict that the spec file expects. */
  status: Verdict;
  surprise: string | null;
  skipped?: string;
  expected?: Verdict;
  states: number;
  seconds: number;
  assumptions: string[];
  warnings?: string[];
  inferred?: { invariant?: string; grammar?: string; loops?: LoopInvariant[] };
  methods?: { method: string; verdict: Verdict; note?: string }[];
  results: Result[];
  code: Block<Method[]>;
  rules?: Block<Rule[]>;
  space?: Block<Space>;
}

export interface LoopInvariant {
  location: Location;
  cases: string[];
}

export interface Result {
  property: string;
  verdict: Verdict;
  reason?: string;
  hint?: string;
  location?: Location;
  input?: string;
  witness?: string;
  trace?: Block<Trace>;
  growing?: Block<Heap[]>;
}

export interface Method {
  name: string;
  file: string | null;
  /** The lines of the file, if it was found. */
  source: Block<string[]> | null;
  ir: [line: number | null, text: string][];
}

export interface Position {
  method: number;
  instruction: number;
  line: number | null;
}

export interface Step {
  position: Position;
  depth: number;
  heap: Heap;
  /** `T`, `F` or `?` for each atom; empty if the formula does not see this step. */
  atoms: string;
  note: string | null;
}

export interface Trace {
  steps: Step[];
  /** Class mode: the client. Each call is the note of its first step. */
  calls: string[];
  atoms: string[];
  loopStart: number | null;
}

export interface Rule {
  head: string;
  body: Heap;
  derived: boolean;
}

export const STATE_KINDS = ["", "entry", "returned", "threw"] as const;

/** Columns: the first five have an entry for each state, the next four for each transition. */
export interface Space {
  method: number[];
  instruction: number[];
  line: (number | null)[];
  kind: number[];
  /** As `Step.atoms`, with `-` for an atom that is not asked in the state. */
  truths: string[];
  from: number[];
  to: number[];
  unfolded: number[][];
  folded: number[][];
  calls: [caller: number, entry: number][];
  atoms: string[];
  heapBlocks: Block<Heap[]>[];
  heapsPerBlock: number;
}

const unpacked = new Map<string, Promise<unknown>>();

async function unpack(name: string): Promise<unknown> {
  const text = document.getElementById(`block-${name}`)?.textContent;
  if (!text) throw new Error("a part of this file is missing");
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const packed = new ReadableStream<BufferSource>({
    start(stream) {
      stream.enqueue(bytes);
      stream.close();
    },
  });
  return new Response(packed.pipeThrough(new DecompressionStream("gzip"))).json();
}

export function load<T>(block: Block<T>): Promise<T> {
  const name = String(block);
  if (!unpacked.has(name)) unpacked.set(name, unpack(name));
  return unpacked.get(name) as Promise<T>;
}

export function loadReport(): Promise<Report> {
  return unpack("report") as Promise<Report>;
}

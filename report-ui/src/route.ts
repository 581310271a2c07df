// All that is on screen follows from the address, so every view can be linked to and reloaded.

import { h, type Child } from "./dom";
import type { Check, Report } from "./model";

const NUMBERS = [
  "check",
  "result",
  "step",
  "arrange",
  "state",
  "method",
  "line",
  "at",
  "atom",
  "rule",
  "page",
] as const;

/** `line` selects a source line of `method`, and `at` one of its instructions. `arrange` is
 * the step whose heap decides where the nodes are. */
export type Route = { view?: string; is?: string } & { [key in (typeof NUMBERS)[number]]?: number };

export interface Context {
  report: Report;
  check: Check;
  route: Route;
}

export interface Screen {
  content: Child;
  /** Where each key leads. */
  keys?: Record<string, Route | undefined>;
}

export function parse(hash: string): Route {
  const parameters = new URLSearchParams(hash.slice(1));
  const route: Route = {
    view: parameters.get("view") ?? undefined,
    is: parameters.get("is") ?? undefined,
  };
  for (const key of NUMBERS) {
    const text = parameters.get(key);
    if (text && /^\d{1,9}$/.test(text)) route[key] = Number(text);
  }
  return route;
}

export function href(route: Route): string {
  const entries = Object.entries(route).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(entries.map(([key, value]) => [key, String(value)]))}`;
}

export function link(route: Route, ...children: Child[]): HTMLElement {
  return h("a", { href: href(route) }, children);
}

/** Moves without adding to the history, so that Back leaves a run instead of rewinding it. */
export function go(route: Route): void {
  history.replaceState(null, "", href(route));
  dispatchEvent(new CustomEvent("route", { detail: route }));
}

/** The view that says most about a result. */
export function evidence(report: Report, check: number, result: number): Route | undefined {
  const found = report.checks[check]?.results[result];
  if (found?.trace !== undefined) return { check, view: "run", result };
  if (found?.growing !== undefined) return { check, view: "growth", result };
  return undefined;
}

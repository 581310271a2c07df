// Draws the screen that the address names, and keeps focus and scrolling across redraws.

import { h, type Child } from "./dom";
import { grammar, growth } from "./gallery";
import { loadReport, type Report } from "./model";
import { overview } from "./overview";
import { player } from "./player";
import { evidence, go, href, link, parse, type Route, type Screen } from "./route";
import { stateSpace } from "./states";

const app = document.getElementById("app") ?? document.body;
let shown: { route: Route; screen: Screen } | undefined;
let latest = 0;

function toggleTheme(): void {
  const { style } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  style.colorScheme = (style.colorScheme || system) === "dark" ? "light" : "dark";
}

function navigation(report: Report, route: Route): HTMLElement {
  const tab = (target: Route, label: Child) => {
    const current = target.view === (route.view ?? "overview") && target.result === route.result;
    const id = `tab-${target.view}${target.result ?? ""}`;
    return h("a", { id, href: href(target), "aria-current": current && "page" }, label);
  };
  const index = route.check ?? -1;
  const check = report.checks[index];
  const results = check?.results.map((result, i) => {
    const target = evidence(report, index, i);
    const name = target?.view === "run" ? "Counterexample" : "Growing heaps";
    return target && tab(target, `${name}: ${result.property.split(" ")[0]}`);
  });
  return h(
    "nav",
    {},
    h("strong", { class: "brand", title: `Version ${report.version}` }, "heapwright"),
    tab({ view: "overview" }, "Overview"),
    check && h("code", { class: "target" }, check.name ?? check.target),
    results,
    check?.space !== undefined && tab({ check: index, view: "states" }, "State space"),
    check?.rules !== undefined && tab({ check: index, view: "grammar" }, "Grammar"),
    h("span", { class: "spacer" }),
    h("button", { id: "theme", class: "button", onclick: toggleTheme }, "Light / dark"),
  );
}

async function screenFor(report: Report, route: Route): Promise<Screen | undefined> {
  const check = report.checks[route.check ?? -1];
  if (!check) return route.check === undefined ? overview(report) : undefined;
  const context = { report, check, route };
  const result = check.results[route.result ?? -1];
  if (route.view === "run") return result && player(context, result);
  if (route.view === "growth") return result && growth(result);
  return route.view === "grammar" ? grammar(context) : stateSpace(context);
}

/** Brings the marked element of a scrolling box into view, unless it is there already. */
function reveal(box: Element, isNew: boolean): void {
  const mark = box.querySelector(".current") ?? box.querySelector("a.line");
  if (!mark) return;
  const [inner, outer] = [mark.getBoundingClientRect(), box.getBoundingClientRect()];
  const below = isNew && box.id === "code" ? outer.height / 2 : 24;
  if (inner.top < outer.top + 24 || inner.bottom > outer.bottom - below) {
    box.scrollTop += inner.top - outer.top - outer.height / 3;
  }
  if (box.id === "atoms" && (inner.left < outer.left || inner.right > outer.right)) {
    box.scrollLeft += inner.left - outer.left - outer.width / 2;
  }
}

async function draw(report: Report, route: Route): Promise<void> {
  const ticket = ++latest;
  const missing = h(
    "p",
    { class: "empty" },
    "This report has no such page. ",
    link({ view: "overview" }, "Go to the overview."),
  );
  const screen = (await screenFor(report, route)) ?? { content: missing };
  if (ticket !== latest) return;
  const stays = shown?.route.view === route.view && shown?.route.check === route.check;
  const kept = stays
    ? [...app.querySelectorAll(route.view === "run" ? ".scroll" : "#code, #graph")]
    : [];
  const positions = kept.map(({ id, scrollLeft, scrollTop }) => ({ id, scrollLeft, scrollTop }));
  const focused = document.activeElement?.id;
  app.replaceChildren(navigation(report, route), h("main", {}, screen.content));
  shown = { route, screen };
  document.title = `${report.checks[route.check ?? -1]?.target ?? report.tally} · heapwright`;
  for (const { id, scrollLeft, scrollTop } of positions)
    document.getElementById(id)?.scrollTo(scrollLeft, scrollTop);
  app.querySelectorAll(".scroll, main:has(.page)").forEach((box) => reveal(box, !stays));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  app.dataset.route = href(route);
}

function onKey(event: KeyboardEvent): void {
  const keys = shown?.screen.keys ?? {};
  const modified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
  if (modified || event.target instanceof HTMLSelectElement || !(event.key in keys)) return;
  event.preventDefault();
  const target = keys[event.key];
  if (target) go(target);
}

function fail(error: unknown): void {
  app.replaceChildren(h("p", { class: "empty" }, `This report cannot be shown: ${String(error)}`));
}

/** A report of one check opens on its violation. */
function opening(report: Report): Route {
  if (location.hash.length > 1) return parse(location.hash);
  const violation = report.checks[0]?.results.findIndex((result) => result.trace !== undefined);
  return (report.checks.length === 1 && evidence(report, 0, violation ?? -1)) || {};
}

async function start(): Promise<void> {
  app.replaceChildren();
  const report = await loadReport();
  const show = (route: Route) => void draw(report, route).catch(fail);
  addEventListener("hashchange", () => show(opening(report)));
  addEventListener("route", (event) => show((event as CustomEvent<Route>).detail));
  addEventListener("keydown", onKey);
  show(opening(report));
}

start().catch(fail);

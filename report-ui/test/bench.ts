// Measures a report of over 100,000 states: `HEAPWRIGHT=../target/release/heapwright npm run bench`.

import assert from "node:assert/strict";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { check, launch, scratch, visit } from "./harness";

const CURSORS = ["a", "b", "c", "d"];
const LOOPS = 7;

/** Cursors that advance independently, so that the heaps list every order they can be in. */
function program(): string {
  const loop = `{
${CURSORS.map((c) => `    Node ${c} = head;`).join("\n")}
    while (${CURSORS.map((c) => `${c} != null`).join(" && ")}) {
${CURSORS.map((c) => `      if (${c}.key > head.key) ${c} = ${c}.next;`).join("\n")}
    }
  }
`;
  return `final class Cursors {
  static final class Node { int key; Node next; }
  static void advance(Node head) {
  ${loop.repeat(LOOPS)}}
}`;
}

function median(values: number[]): string {
  return `${values.toSorted((a, b) => a - b)[values.length >> 1]?.toFixed(0)} ms`;
}

const [source, file] = [join(scratch, "Cursors.java"), join(scratch, "report.html")];
writeFileSync(source, program());
const question = ["--method", "Cursors.advance", "--requires", "list(head)", "--timeout", "300"];
check(0, source, ...question, "--max-states", "10000000", "--report", file);

const browser = await launch();
const [opens, selections]: [number[], number[]] = [[], []];
let states = 0;
for (let round = 0; round < 5; round++) {
  await visit(browser, file, "#check=0&view=states", async (page) => {
    opens.push(await page.evaluate(() => performance.now()));
    states = parseInt((await page.innerText(".panel:has(#graph) h2")).replaceAll(",", ""));
    for (let i = 1; i <= 10; i++) {
      const hash = `#check=0&view=states&state=${Math.floor((states * i) / 11) + round}`;
      const time = page.evaluate(async (hash) => {
        const start = performance.now();
        await new Promise((drawn) => {
          new MutationObserver(drawn).observe(document.body, { childList: true, subtree: true });
          location.hash = hash;
        });
        await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
        return performance.now() - start;
      }, hash);
      selections.push(await time);
    }
  });
}
await browser.close();
assert(states >= 100_000, `the report has only ${states} states: raise LOOPS`);
console.log(`${states} states, ${(statSync(file).size / 1e6).toFixed(1)} MB`);
console.log(`open the state space: median ${median(opens)} of ${opens.length}`);
console.log(
  `select a state: median ${median(selections)}, slowest ${Math.max(...selections).toFixed(0)} ms of ${selections.length}`,
);

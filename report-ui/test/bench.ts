// Measures a report of about 100,000 states: `HEAPWRIGHT=../target/release/heapwright npm run bench`.

import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { check, launch, scratch, visit } from "./harness";

const CURSORS = Number(process.argv[2] ?? 6);

/** Cursors that advance independently, so that the heaps list every order they can be in. */
function program(): string {
  const cursors = Array.from({ length: CURSORS }, (_, i) => `c${i}`);
  return `final class Cursors {
  static final class Node { int key; Node next; }
  static Node advance(Node head) {
${cursors.map((c) => `    Node ${c} = head;`).join("\n")}
    while (${cursors.map((c) => `${c} != null`).join(" && ")}) {
${cursors.map((c) => `      if (${c}.key > head.key) ${c} = ${c}.next;`).join("\n")}
    }
    return head;
  }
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
console.log(`${states} states, ${(statSync(file).size / 1e6).toFixed(1)} MB`);
console.log(`open the state space: median ${median(opens)} of ${opens.length}`);
console.log(
  `select a state: median ${median(selections)}, slowest ${Math.max(...selections).toFixed(0)} ms of ${selections.length}`,
);

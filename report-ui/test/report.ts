// The HTML report of real runs, driven as a user would.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import type { Browser, Page } from "playwright-core";
import { check, fixtures, launch, root, run, scratch, settle, visit } from "./harness";

const MARKUP = "</script><img src=x onerror=alert(1)>";

async function press(page: Page, key: string): Promise<void> {
  await page.keyboard.press(key);
  await settle(page);
}

async function click(page: Page, selector: string): Promise<void> {
  await page.locator(selector).first().click();
  await settle(page);
}

const line = (page: Page) => page.locator("#code .current").getAttribute("data-line");
const title = (page: Page) => page.locator(".panel:has(#heap) h2").innerText();
const places = (page: Page) =>
  page
    .locator("#heap .node")
    .evaluateAll((nodes) =>
      nodes
        .map(
          (node) =>
            `${node.dataset.node} ${JSON.stringify(node.querySelector(".frame")?.getBoundingClientRect())}`,
        )
        .sort(),
    );

/** Gives a constant of a class file a text that Java's syntax would not allow. */
function rename(file: string, from: string, to: string): void {
  const constant = (text: string) => `\x01\x00${String.fromCharCode(text.length)}${text}`;
  const bytes = readFileSync(file, "latin1");
  assert(bytes.includes(constant(from)));
  writeFileSync(file, bytes.replace(constant(from), constant(to)), "latin1");
}

describe("the report", () => {
  const report = join(scratch, "report.html");
  let browser: Browser;
  before(async () => {
    check(1, "--spec", join(fixtures, "checks.toml"), "--report", report);
    browser = await launch();
  });
  after(() => browser.close());

  test("lists failures first", () =>
    visit(browser, report, "", async (page) => {
      const names = await page.locator(".card h2").allInnerTexts();
      const expected = ["cutAndSkip", "walk", "callNative", "reverse", "last"];
      assert.deepEqual(
        names,
        expected.map((name) => `Lists.${name}`),
      );
      assert.match(await page.innerText(".card"), /head -> n1 -> n2 -> n3 -> null/);
    }));

  test("steps through a counterexample, into and over a call", () =>
    visit(browser, report, "", async (page) => {
      await click(page, "text=Step through the counterexample");
      assert.equal(await line(page), "25");
      const start = await places(page);
      assert.equal(start.length, 3);
      await press(page, "ArrowRight");
      await press(page, "ArrowRight");
      assert.equal(await line(page), "29");
      await press(page, "ArrowRight");
      assert.equal(await line(page), "20");
      assert.match(await page.innerText("#stack"), /cutAndSkip:29 › Lists\.link:20/);
      await press(page, "ArrowLeft");
      await press(page, "ArrowDown");
      assert.equal(await line(page), "30");
      assert.deepEqual(await page.locator("#heap .row.changed").allTextContents(), ["nextnull"]);
      for (const place of await places(page)) assert(start.includes(place), `${place} has moved`);
      await press(page, "End");
      assert.match(await page.innerText("#code .failing"), /second\.next\.next/);
    }));

  test("shows the atoms and the loop of a lasso", () =>
    visit(browser, report, "#check=2&view=run&result=1", async (page) => {
      assert.match(await page.innerText("#atoms"), /cur == null(\s+F){3}\s*$/);
      await press(page, "End");
      const loop = /goes on at step (\d+)/.exec(await page.innerText(".note"))?.[1];
      await press(page, "ArrowRight");
      assert.match(await page.innerText("#counter"), new RegExp(`^Step ${loop} of`));
    }));

  test("opens a state, follows a transition, and keeps the place on reload", () =>
    visit(browser, report, "#check=0&view=states", async (page) => {
      await click(page, "#state-1");
      assert.match(await title(page), /^State 1\b/);
      const successor = await page.locator("#successors a").first().innerText();
      await click(page, "#successors a");
      assert((await title(page)).startsWith(successor));
      assert.match(await page.innerText("#predecessors"), /State 1\b/);
      const heap = await page.innerText("#heap");
      await page.reload();
      assert.equal(await page.innerText("#heap"), heap);
      await page.goBack();
      await settle(page);
      assert.match(await title(page), /^State 1\b/);
    }));

  test("lists the heaps of a line, and filters them by an atom", () =>
    visit(browser, report, "#check=0&view=states", async (page) => {
      await click(page, '#code [data-line="10"]');
      assert.match(await page.innerText("#heap .note"), /invariant/);
      assert((await page.locator("#heap .hyperedge").count()) > 0);
      const all = await page.locator("#heap figure").count();
      await page.selectOption("#atom", { label: "head == null" });
      await settle(page);
      const some = await page.locator("#heap figure").count();
      assert(0 < some && some < all, `${some} of ${all}`);
      await click(page, "#heap figure a");
      assert.match(await page.innerText("#heap"), /head == null: true/);
    }));

  test("follows a call into its summary", () =>
    visit(browser, report, "#check=3&view=states", async (page) => {
      for (let state = 0; !(await page.locator("#summaries").count()); state++) {
        await click(page, `#state-${state}`);
      }
      await click(page, "#summaries a");
      assert.match(await title(page), /entry/);
      assert((await page.locator("#callers a").count()) > 0);
    }));

  test("draws the summary nodes and half-valued edges of a tight structure", () => {
    const file = join(scratch, "lasso.html");
    const source = join(root, "tests/fixtures/sharing/Linked.java");
    const flags = ["--requires", "lasso(x)", "--domain", "three-valued", "--report", file];
    check(0, source, "--method", "Linked.reverse", ...flags);
    return visit(browser, file, "#check=0&view=states", async (page) => {
      const summaries = page.locator("#heap .node.summary");
      for (let state = 0; state < 50 && (await summaries.count()) < 2; state++) {
        await page.evaluate((hash) => (location.hash = hash), `check=0&view=states&state=${state}`);
        await settle(page);
      }
      assert((await page.locator("#heap .half").count()) > 0);
      assert((await page.locator("#heap .node").count()) > (await summaries.count()));
      assert.match(await page.innerText("#heap .formula"), /many /);
    });
  });

  test("leads from a transition to the rule that it unfolds", () =>
    visit(browser, report, "#check=0&view=states", async (page) => {
      for (let state = 0; !(await page.locator(".rule-use").count()); state++) {
        await click(page, `#state-${state}`);
      }
      await click(page, ".rule-use a");
      assert.match(await page.innerText("h2.current"), /^lseg\(/);
      assert.match(await page.innerText("main"), /· derived/);
    }));

  test("calls an object by the same name in the drawing and in the formula", () =>
    visit(browser, report, "#check=0&view=states", async (page) => {
      for (let state = 0; state < 12; state++) {
        await click(page, `#state-${state}`);
        const drawn = await page.locator("#heap svg text").allTextContents();
        for (const name of (await page.innerText("#heap .formula")).match(/\bn\d+\b/g) ?? []) {
          assert(drawn.includes(name), `${name} in state ${state}`);
        }
      }
    }));

  test("follows the client of a class from call to call", async () => {
    const file = join(scratch, "class.html");
    const source = join(root, "java-examples/containers/CircularQueueKeepsLast.java");
    check(1, source, "--class", "CircularQueueKeepsLast", "--report", file);
    await visit(browser, file, "", async (page) => {
      assert.equal(await page.innerText("#client .current"), "new CircularQueueKeepsLast()");
      const last = await page.innerText("#client a:last-child");
      await click(page, "#client a:last-child");
      assert.equal(await page.innerText("#client .current"), last);
      assert((await page.innerText("#stack")).includes(last.replace(/\(.*/, "")));
    });
  });

  test("shows the heaps that kept growing, side by side", async () => {
    const [source, file] = [join(scratch, "Table.java"), join(scratch, "growth.html")];
    // No grammar folds the chains of a hash table together.
    const cells = "static class N { N next; } N[] table = new N[16];";
    const add = "void add(int i) { N n = new N(); n.next = table[i]; table[i] = n; }";
    const get = "void walk(int i) { for (N n = table[i]; n != null; n = n.next); }";
    writeFileSync(source, `class Table { ${cells} ${add} ${get} }`);
    check(3, source, "--class", "Table", "--max-states", "3000", "--report", file);
    await visit(browser, file, "", async (page) => {
      await click(page, "text=See the heaps that kept growing");
      const sizes = await page
        .locator(".gallery figure")
        .evaluateAll((figures) => figures.map((it) => it.querySelectorAll(".node").length));
      assert(sizes.length > 1 && sizes.every((size, i) => size > (sizes[i - 1] ?? 0)), `${sizes}`);
    });
  });

  test("explains a link to nothing", async () => {
    for (const hash of ["#check=99", "#check=0&view=states&state=999999", "#check=0&view=run"]) {
      await visit(browser, report, hash, async (page) => {
        assert.match(await page.innerText("main"), /no such page/);
      });
    }
  });

  test("shows the IR without a source, and keeps names as text", async () => {
    const [classes, file] = [
      join(scratch, "renamed/a/b/c/d/classes"),
      join(scratch, "renamed.html"),
    ];
    run(0, "javac", "-g", "-d", classes, join(fixtures, "Lists.java"));
    rename(join(classes, "Lists$Node.class"), "key", MARKUP);
    rename(join(classes, "Lists.class"), "second", MARKUP);
    rename(join(classes, "Lists.class"), "Lists.java", MARKUP);
    check(1, classes, "--method", "Lists.cutAndSkip", "--requires", "list(head)", "--report", file);
    await visit(browser, file, "", async (page) => {
      assert.match(await page.innerText(".panel:has(#code) h2"), /IR/);
      await press(page, "End");
      assert((await page.textContent("#heap"))?.includes(MARKUP));
      assert((await page.innerText("#code")).includes(MARKUP));
      for (const tab of ["states", "grammar", "overview"]) {
        assert.equal(await page.locator("img").count(), 0);
        await click(page, `#tab-${tab}`);
      }
      assert.equal(await page.locator("img").count(), 0);
    });
  });
});

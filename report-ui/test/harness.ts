// Runs the real binary, and opens what it writes in the Chromium that is on the path.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium, type Browser, type Page } from "playwright-core";

export const root = resolve(import.meta.dirname, "../..");
export const fixtures = join(root, "tests/fixtures/output");
export const scratch = mkdtempSync(join(tmpdir(), "heapwright-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

export function run(status: number, command: string, ...args: string[]): string {
  const result = spawnSync(command, args, { encoding: "utf8", maxBuffer: 1 << 28 });
  assert.equal(
    result.status,
    status,
    `${command}: ${result.error ?? result.stderr + result.stdout}`,
  );
  return result.stdout;
}

export function check(status: number, ...args: string[]): string {
  return run(
    status,
    process.env.HEAPWRIGHT ?? join(root, "target/debug/heapwright"),
    "check",
    ...args,
  );
}

export function launch(): Promise<Browser> {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((file) => existsSync(file));
  assert(executablePath, "install Chromium, and put it on the path");
  return chromium.launch({ executablePath, args: ["--disable-quic"] });
}

/** Runs `use` on the report, and fails on any console message, dialog or further request. */
export async function visit(
  browser: Browser,
  file: string,
  hash: string,
  use: (page: Page) => Promise<void>,
): Promise<void> {
  const url = pathToFileURL(file).href;
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 }, offline: true });
  const problems: string[] = [];
  page.setDefaultTimeout(20_000);
  page.on("console", (message) => problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("dialog", (dialog) => problems.push(dialog.message()));
  page.on("request", (request) => request.url().startsWith(url) || problems.push(request.url()));
  try {
    await page.goto(url + hash);
    await page.waitForSelector("nav");
    await use(page);
    assert.deepEqual(problems, []);
  } finally {
    await page.close();
  }
}

/** Waits until the screen shows what the address names. */
export async function settle(page: Page): Promise<void> {
  await page.locator("#app").evaluate(
    (app) =>
      new Promise<void>((done) => {
        const timer = setInterval(() => {
          const sorted = (hash = "") => hash.slice(1).split("&").sort().join();
          if (sorted(app.dataset.route) !== sorted(location.hash)) return;
          clearInterval(timer);
          done();
        }, 5);
      }),
  );
}

// SARIF against its schema, and DOT in Graphviz.

import Ajv from "ajv";
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { check, fixtures, root, run, scratch } from "./harness";

function validSarif(...args: string[]) {
  const read = (file: string) =>
    JSON.parse(readFileSync(join(root, "report-ui/node_modules", file), "utf8"));
  const ajv = new Ajv({ schemaId: "auto", allErrors: true, format: "full" });
  ajv.addMetaSchema(read("ajv/lib/refs/json-schema-draft-04.json"));
  const validate = ajv.compile(read("@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json"));
  const log = JSON.parse(check(1, ...args, "--format", "sarif"));
  assert(validate(log), JSON.stringify(validate.errors));
  assert(!validate({ ...log, runs: [{}] }), "the schema rejects a run without a tool");
  return log.runs[0].results;
}

test("SARIF has the counterexample as a code flow, with paths from the repository", () => {
  const [failure, ...others] = validSarif("--spec", join(fixtures, "checks.toml"));
  const { artifactLocation, region } = failure.locations[0].physicalLocation;
  assert.equal(artifactLocation.uri, "tests/fixtures/output/Lists.java");
  assert.equal(region.startLine, 30);
  const flow: { nestingLevel: number }[] = failure.codeFlows[0].threadFlows[0].locations;
  assert(flow.some((step) => step.nestingLevel === 1));
  assert.deepEqual(
    [...new Set(others.map((result: { ruleId: string }) => result.ruleId))],
    ["ltl", "unknown"],
  );
});

for (const debug of ["-g:source", "-g:none"]) {
  test(`SARIF is valid for classes compiled with ${debug}`, () => {
    const classes = join(scratch, debug.slice("-g:".length));
    run(0, "javac", debug, "-d", classes, join(fixtures, "Lists.java"));
    const [failure] = validSarif(
      classes,
      "--method",
      "Lists.cutAndSkip",
      "--requires",
      "list(arg0)",
    );
    assert.equal(failure.locations[0].physicalLocation?.region, undefined);
    assert.match(failure.locations[0].logicalLocations[0].fullyQualifiedName, /cutAndSkip/);
  });
}

test("Graphviz draws every exported graph", () => {
  const folder = join(scratch, "graphs");
  check(1, "--spec", join(fixtures, "checks.toml"), "--dot", folder);
  const draw = (name: string) => run(0, "dot", "-Tsvg", join(folder, name));
  for (const name of readdirSync(folder)) assert.match(draw(name), /<\/svg>/);
  assert.match(draw("1-Lists.reverse-states.dot"), /Lists\.reverse:10/);
  assert.match(draw("2-Lists.cutAndSkip-input1.dot"), />n3</);
});

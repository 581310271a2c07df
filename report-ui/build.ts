// Bundles the viewer into dist/report.html, which the binary embeds. With --check, only compares.

import { buildSync } from "esbuild";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";

const OUTPUT = "dist/report.html";

function bundle(entry: string): string {
  const { outputFiles, metafile } = buildSync({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    target: "es2022",
    write: false,
    metafile: true,
  });
  const foreign = Object.keys(metafile.inputs).find((input) => !input.startsWith("src/"));
  if (foreign) throw new Error(`${foreign} would be bundled without its licence notice`);
  return outputFiles.map((file) => file.text.trim()).join("");
}

const script = bundle("src/main.ts");
const hash = createHash("sha256").update(script).digest("base64");
const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:`;
const page = `<!doctype html>
<!-- The viewer of heapwright, licensed MIT OR Apache-2.0. Built from report-ui/src. -->
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>heapwright report</title>
<style>${bundle("src/style.css")}</style>
</head>
<body>
<div id="app"><p class="empty">This report needs JavaScript. If a server blocks it, download the file and open it from disk.</p></div>
<!--data-->
<script>${script}</script>
</body>
</html>
`;

if (!process.argv.includes("--check")) {
  writeFileSync(OUTPUT, page);
} else if (readFileSync(OUTPUT, "utf8") !== page) {
  console.error(`report-ui/${OUTPUT} does not match its source; run \`npm run build\``);
  process.exitCode = 1;
}

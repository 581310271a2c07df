#!/usr/bin/env python3
"""Runs heapwright and your own Attestor in turn on your copy of attestor-examples.

The sources are compiled once with `javac -g --release 8`, outside the measurement. heapwright gets
the class files. Attestor gets them too, unless the table says `sources` or it fails on them.
"""

import argparse
import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

CODE = "configuration/code"
TRUTH = {"proved": "true", "violated": "false"}


@dataclass
class Run:
    wall: float
    cpu: float
    megabytes: float
    output: str


@dataclass
class Row:
    name: str
    ours: Run
    states: int
    safety: str
    formulas: str
    published: str
    theirs: Run | None = None

    def reported(self, pattern: str) -> float:
        found = re.search(pattern + r"\s*\|\s*([\d.]+)", self.theirs.output if self.theirs else "")
        return float(found[1]) if found else 0.0


def run(command: list[str]) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
        wall = time.perf_counter() - start
    cpu = usage.ru_utime + usage.ru_stime
    return Run(wall, cpu, usage.ru_maxrss / 1024, output.decode(errors="replace"))


def run_small(command: list[str], runs: int) -> Run:
    """The medians. A child starts with the peak memory of its parent, so GNU time measures that."""
    all_runs = [run(command) for _ in range(runs)]
    peak = run(["time", "-f", "\n%M", *command]).output.split()[-1]
    wall, cpu = median(it.wall for it in all_runs), median(it.cpu for it in all_runs)
    return Run(wall, cpu, int(peak) / 1024, all_runs[0].output)


def compiled(group: Path, work: Path) -> Path:
    """A copy of the group with class files for sources. What does not compile stays a source."""
    copy = work / group.name
    if not copy.exists():
        shutil.copytree(group, copy)
        sources = sorted((copy / CODE).glob("*.java"))
        javac = ["javac", "-g", "--release", "8", "-nowarn", "-cp", str(copy / CODE)]

        def compiles(files: list[Path]) -> bool:
            done = subprocess.run([*javac, *map(str, files)], capture_output=True, check=False)
            return done.returncode == 0

        for source in sources if compiles(sources) else [it for it in sources if compiles([it])]:
            source.unlink()
    return copy


def worst(verdicts: list[str]) -> str:
    return next((it for it in ["violated", "unknown", "proved"] if it in verdicts), "")


def measure(settings: Path, facts: dict[str, str], options: argparse.Namespace) -> Row:
    group = settings.parents[2]
    classes = compiled(group, options.work)

    def arguments(root: Path) -> list[str]:
        return ["-rp", str(root), "-l", str(settings.relative_to(group))]

    command = [str(options.heapwright), "attestor", *arguments(classes), "--format", "json"]
    ours = run_small(command, options.runs)
    start = ours.output.find('{\n  "version"')
    checks = json.JSONDecoder().raw_decode(ours.output, start)[0]["checks"] if start >= 0 else []
    row = Row(
        name=f"{group.name}/{settings.stem}",
        ours=ours,
        states=sum(check["states"] for check in checks),
        safety=worst([check["results"][0]["verdict"] for check in checks]) or "error",
        formulas=worst([it["verdict"] for check in checks for it in check["results"][1:]]),
        published=facts.get("published_ltl", ""),
    )
    inputs = {"classes": [classes], "sources": [group]}
    for root in inputs.get(facts.get("attestor_input", ""), [classes, group]):
        if options.attestor and not row.reported("final states"):
            row.theirs = run([*shlex.split(options.attestor), *arguments(root)])
    return row


def line(row: Row) -> str:
    ours, theirs = row.ours, row.theirs
    cells = [row.name, row.safety, row.formulas, row.published, str(row.states)]
    cells += [f"{ours.wall * 1000:.1f}", f"{ours.cpu * 1000:.1f}", f"{ours.megabytes:.1f}"]
    if theirs:
        cells += [f"{row.reported('w/ procedure calls'):.0f}"]
        cells += [f"{it * 1000:.0f}" for it in (theirs.wall, theirs.cpu, verifying(row))]
        cells += [f"{theirs.megabytes:.0f}"]
    return "\t".join(cells)


def verifying(row: Row) -> float:
    return row.reported("Total verification time")


def ratio(title: str, ratios: dict[str, float]) -> None:
    if ratios:
        least = min(ratios, key=ratios.__getitem__)
        print(f"{title}: {geometric_mean(ratios.values()):.1f} in the geometric mean of", end=" ")
        print(f"{len(ratios)}, at least {ratios[least]:.1f} ({least})")


def summarise(rows: list[Row]) -> None:
    decided = [it for it in rows if not {it.safety, it.formulas} & {"unknown", "error"}]
    print(f"\ndecided: {len(decided)} of {len(rows)}")
    compared = [it for it in rows if it.published and it.formulas in TRUTH]
    differing = [it.name for it in compared if TRUTH[it.formulas] != it.published]
    print(f"as published: {len(compared) - len(differing)} of {len(compared)}", *differing)
    print(f"heapwright: {geometric_mean(it.ours.wall for it in rows) * 1000:.1f} ms in the mean")
    both = [(it, it.theirs) for it in rows if it.theirs and it.safety != "error"]
    print("Attestor failed on:", *[it.name for it, _ in both if not it.reported("final states")])
    both = [(it, theirs) for it, theirs in both if it.reported("final states")]
    ratio("wall time", {it.name: theirs.wall / it.ours.wall for it, theirs in both})
    ratio("CPU time", {it.name: theirs.cpu / it.ours.cpu for it, theirs in both})
    ratio("peak memory", {it.name: theirs.megabytes / it.ours.megabytes for it, theirs in both})
    long = [it for it, _ in both if verifying(it) > 1]
    ratio(
        "its verification over our process", {it.name: verifying(it) / it.ours.wall for it in long}
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path, help="the folder of attestor-examples")
    parser.add_argument("--attestor", metavar="COMMAND", help="such as 'java -jar attestor.jar'")
    parser.add_argument("--heapwright", type=Path, default=Path("target/release/heapwright"))
    parser.add_argument(
        "--table", type=Path, help="TSV with the columns settings, published_ltl, attestor_input"
    )
    parser.add_argument("--only", default="", metavar="REGEX", help="of the settings' paths")
    parser.add_argument("--runs", type=int, default=3, help="of heapwright; the median counts")
    parser.add_argument("--work", type=Path, help="keep the class files here")
    options = parser.parse_args()
    found = sorted(options.examples.glob("*/configuration/settings/*.attestor"))
    found = [it for it in found if re.search(options.only, str(it))]
    if not found or not options.heapwright.is_file() or not shutil.which("time"):
        parser.error("this needs settings files below the examples, a built binary and GNU time")
    lines = options.table.read_text().splitlines() if options.table else []
    table = {it["settings"]: it for it in csv.DictReader(lines, delimiter="\t")}

    columns = "benchmark safety formulas published states ms cpu_ms MB"
    theirs = " its_states its_ms its_cpu_ms its_verification_ms its_MB" if options.attestor else ""
    print("\t".join((columns + theirs).split()))
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        options.work = options.work or Path(scratch)
        for settings in found:
            facts = table.get(settings.relative_to(options.examples).as_posix(), {})
            rows.append(measure(settings, facts, options))
            print(line(rows[-1]), flush=True)
    summarise(rows)
    return int(any(row.safety == "error" for row in rows))


if __name__ == "__main__":
    sys.exit(main())

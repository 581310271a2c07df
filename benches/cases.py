#!/usr/bin/env python3
"""Times `heapwright check` as a whole process, and prints the tables of docs/performance.md.

Without an argument it runs the specs of this repository, the JDK's collections, and generated
inputs of growing size. A folder argument adds its groups: sub-folders that each hold Java sources
and a `cases.toml` whose `[[case]]` tables have the flags of `check` as keys.
"""

from __future__ import annotations

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FLAGS = ("method", "class", "only", "requires", "ensures", "ltl", "invariant", "grammar")
VERDICTS = {0: "proved", 1: "violated", 3: "unknown"}
AVL = "avl({}, parent=parent, balance=balance)"
LINKED_LIST = "addFirst,addLast,add,removeFirst,removeLast,remove,get,set,indexOf,contains,clear,peek,poll,size"
TREE_MAP: list[object] = [
    "--class",
    "java.util.TreeMap",
    "--only",
    "put,get,remove",
    "--invariant",
    "redblack(root, parent=parent, black=color)",
]


@dataclass
class Run:
    verdict: str
    seconds: float
    megabytes: float
    states: int

    def row(self, name: str) -> str:
        return f"| {name} | {self.verdict} | {self.states:,} | {1000 * self.seconds:,.1f} | {self.megabytes:.0f} |"


def once(command: list[str]) -> tuple[int, float, bytes]:
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, check=False)
    return done.returncode, time.perf_counter() - start, done.stdout


def measure(tool: str, arguments: Iterable[object], memory: bool = False) -> Run:
    """The median of eleven runs, or one run if it takes over half a second."""
    command = [tool, "check", *map(str, arguments), "--format", "json"]
    status, seconds, output = once(command)
    if seconds < 0.5:
        seconds = statistics.median([seconds, *(once(command)[1] for _ in range(10))])
    megabytes = 0.0
    if memory:
        # A child's peak starts from its parent's, so a small parent has to start it.
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", *command], capture_output=True, check=False
        )
        megabytes = int(done.stderr.split()[-1]) / 1024
    states = (
        sum(check["states"] for check in json.loads(output)["checks"]) if status in VERDICTS else 0
    )
    return Run(VERDICTS.get(status, "error"), seconds, megabytes, states)


def compiled(sources: Iterable[Path], scratch: Path) -> Path:
    out = Path(tempfile.mkdtemp(dir=scratch))
    subprocess.run(
        ["javac", "-g", "-nowarn", "-d", out, *sources], check=True, stderr=subprocess.DEVNULL
    )
    return out


def flags(case: dict[str, Any], folder: Path) -> list[str]:
    words = []
    for flag in FLAGS:
        values = case.get(flag, [])
        for value in [values] if isinstance(values, str) else values:
            words += [f"--{flag}", str(folder / value) if flag == "grammar" else value]
    return words


def group(tool: str, name: str, cases: list[dict[str, Any]], classes: Path, folder: Path) -> str:
    runs = [(measure(tool, [classes, *flags(case, folder)]), case) for case in cases]
    decided = [(run.seconds, case["name"]) for run, case in runs if run.verdict == case["expect"]]
    median, (slowest, which) = statistics.median(run.seconds for run, _ in runs), max(decided)
    return f"| {name} | {len(decided)} of {len(cases)} | {1000 * median:.1f} | {1000 * slowest:,.0f} (`{which}`) |"


def written(scratch: Path, text: str) -> Path:
    source = Path(tempfile.mkdtemp(dir=scratch)) / "Generated.java"
    source.write_text(text)
    return compiled([source], scratch)


def generated(scratch: Path, classes: int, statements: int) -> Path:
    """Stacks whose `push` has so many statements."""
    body = "if (top != null) top.mark = top.next == null;\n" * statements
    return written(
        scratch,
        "".join(
            f"class S{n} {{ static class N {{ N next; boolean mark; }} N top;\n"
            f"void push() {{ N n = new N(); n.next = top; top = n; {body} }}\n"
            f"void pop() {{ if (top != null) top = top.next; }} }}\n"
            for n in range(classes)
        ),
    )


def many_states(scratch: Path, count: int) -> list[object]:
    """A check of so many walks over a list, each with twice the states of the one before."""
    walk = "for (Cell cell = head; cell != null; cell = cell.next);"
    walks = "".join(f"boolean b{n} = Math.random() < 0.5; {walk}" for n in range(count))
    result = " && ".join(f"b{n}" for n in range(count))
    text = (
        f"class Cell {{ Cell next; static boolean walk(Cell head) {{ {walks} return {result}; }} }}"
    )
    return [written(scratch, text), "--method", "Cell.walk", "--requires", "list(head)"]


def large_explorations(tool: str, scratch: Path) -> None:
    walks = many_states(scratch, 15)
    small, large = (
        measure(tool, [*it, "--jobs", 1], memory=True) for it in (many_states(scratch, 1), walks)
    )
    each = (large.megabytes - small.megabytes) * 2**20 / (large.states - small.states)
    print(f"\n{large.states:,} states, {each:.0f} bytes each\n")
    print("| Check | One thread, ms | Two, ms | Speed-up |\n|---|--:|--:|--:|")
    for name, arguments in {"`java.util.TreeMap`": TREE_MAP, "walks over a list": walks}.items():
        # In turn, so that a change in the machine's load falls on both.
        pairs = [
            [measure(tool, [*arguments, "--jobs", jobs]).seconds for jobs in (1, 2)]
            for _ in range(9)
        ]
        one, two = map(statistics.median, zip(*pairs))
        print(f"| {name} | {1000 * one:,.0f} | {1000 * two:,.0f} | {one / two:.2f} |", flush=True)


def single_checks(tool: str, libraries: list[Path], scratch: Path) -> None:
    examples = {
        name: compiled((ROOT / "java-examples" / name).glob("*.java"), scratch)
        for name in ("lists", "avl")
    }
    checks: dict[str, list[object]] = {
        "list reversal": [
            examples["lists"],
            "--method",
            "Lists.reverse",
            "--requires",
            "list(head)",
            "--ensures",
            "list(return)",
        ],
        "AVL insertion": [
            examples["avl"],
            "--method",
            "AvlTrees.insert",
            "--requires",
            AVL.format("root"),
            "--ensures",
            AVL.format("return"),
        ],
        "`java.util.LinkedList`": [
            "--class",
            "java.util.LinkedList",
            "--only",
            LINKED_LIST,
            "--invariant",
            "dll(first, last) && size == len(first)",
        ],
        "`java.util.TreeMap`": TREE_MAP,
    }
    for count in (100, 1000):
        checks[f"{count:,} classes"] = [generated(scratch, count, 1)]
    for count in (150, 1500):
        checks[f"a method of {count:,} statements"] = [generated(scratch, 1, count)]
    checks.update({f"all of `{path.name}`": [path] for path in libraries})
    print("| Check | Verdict | States | ms | MB |\n|---|---|--:|--:|--:|")
    for name, arguments in checks.items():
        print(measure(tool, arguments, memory=True).row(name), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="?", type=Path, help="a folder of further groups")
    parser.add_argument("--tool", default=os.fspath(ROOT / "target/release/heapwright"))
    parser.add_argument(
        "--library", type=Path, action="append", default=[], help="a jar or folder to check whole"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        single_checks(args.tool, args.library, scratch)
        large_explorations(args.tool, scratch)
        print("\n| Checks | As expected | Median, ms | Slowest of those, ms |\n|---|--:|--:|--:|")
        for path in sorted(
            path for path in (ROOT / "specs").glob("*.toml") if "faulty" not in path.stem
        ):
            specs = [
                tomllib.loads(file.read_text())
                for file in (path, path.with_stem(f"{path.stem}-faulty"))
            ]
            cases = [{**spec, **case} for spec in specs for case in spec["check"]]
            classes = compiled((path.parent / specs[0]["paths"]).rglob("*.java"), scratch)
            print(
                group(args.tool, f"`specs/{path.stem}*.toml`", cases, classes, path.parent),
                flush=True,
            )
        for path in sorted(args.groups.glob("*/cases.toml")) if args.groups else []:
            classes = compiled(path.parent.rglob("*.java"), scratch)
            print(
                group(
                    args.tool,
                    path.parent.name,
                    tomllib.loads(path.read_text())["case"],
                    classes,
                    path.parent,
                ),
                flush=True,
            )


if __name__ == "__main__":
    main()

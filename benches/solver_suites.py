#!/usr/bin/env python3
"""Runs `heapwright solve` on your copies of Harrsh's examples and the SL-COMP benchmarks.

Problems run one at a time, each limited in CPU time. The exit status is 1 if an answer differs
from the recorded one, except for the wrong records that docs/shape-tools.md explains.
"""

import argparse
import os
import re
import resource
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

DIVISIONS = ["qf_shls_sat", "qf_shid_sat", "qf_shls_entl", "qf_shid_entl"]
WRONG_RECORDS = r"abduced\d\d\.defs (HASPTR|UNSAT|REACH\[x1,null\])|dlgrid-left-right\.hrs"
OPPOSITE = {"true": "false", "false": "true"}


@dataclass(frozen=True)
class Problem:
    path: Path
    expected: str
    flags: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join([self.path.name, *self.flags[1:]])


def with_status(paths: Iterator[Path], pattern: str) -> list[Problem]:
    found = [(path, re.search(pattern, path.read_text(errors="replace"))) for path in paths]
    return [Problem(path, status[1]) for path, status in sorted(found) if status]


def harrsh_suites(root: Path) -> dict[str, list[Problem]]:
    records: dict[Problem, None] = {}
    for table in sorted(root.glob("examples/*.bms")):
        for line in table.read_text().splitlines():
            match [column.strip() for column in line.split(";")]:
                case [path, prop, "true" | "false" as answer]:
                    records[Problem(root / path, answer, ("--property", prop))] = None
    entailments = with_status(root.glob("examples/entailment/**/*.hrs"), r"status\s*=\s*(\w+)")
    return {"bms": list(records), "hrs": entailments}


def solve(binary: Path, problem: Problem, seconds: float) -> tuple[str, float]:
    """The answer to the last question, and the CPU time."""

    def limit() -> None:
        signal.setitimer(signal.ITIMER_PROF, seconds)

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    command = [str(binary), "solve", str(problem.path), "--timeout", "86400", *problem.flags]
    before = spent()
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, check=False)
    match done.returncode:
        case 0 | 3:
            answer = done.stdout.split()[-1]
        case status if status == -signal.SIGPROF:
            answer = "timeout"
        case status:
            answer = f"error {status}: {done.stderr.strip()}"
    return answer, spent() - before


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/heapwright"))
    parser.add_argument("--harrsh", type=Path, help="a checkout of katelaan/harrsh")
    parser.add_argument("--sl-comp", type=Path, help="a checkout of sl-comp/bench")
    parser.add_argument("--suite", action="append", help="bms, hrs or a division; repeats")
    parser.add_argument("--only", default="", help="a regular expression for file names")
    parser.add_argument("--seconds", type=float, default=10, help="CPU time for each problem")
    args = parser.parse_args()
    if not os.access(args.binary, os.X_OK):
        parser.error(f"{args.binary} is missing; run `cargo build --release`")

    suites = harrsh_suites(args.harrsh) if args.harrsh else {}
    if args.sl_comp:
        for division in set(args.suite or DIVISIONS) - {"bms", "hrs"}:
            files = args.sl_comp.glob(f"{division}/*.smt2")
            suites[division] = with_status(files, r":status\s+(sat|unsat)")
    chosen = sorted(args.suite or suites)
    if not chosen or not all(suites.get(name) for name in chosen):
        parser.error("a suite has no problems; check --harrsh, --sl-comp and --suite")

    failed = False
    for name in chosen:
        problems = [problem for problem in suites[name] if re.search(args.only, problem.path.name)]
        solved, corrected, wrong, total, slowest = 0, 0, 0, 0.0, 0.0
        for problem in problems:
            answer, seconds = solve(args.binary, problem, args.seconds)
            misrecorded = bool(re.fullmatch(WRONG_RECORDS, str(problem)))
            expected = OPPOSITE[problem.expected] if misrecorded else problem.expected
            if answer == expected:
                corrected += misrecorded
                solved, total, slowest = solved + 1, total + seconds, max(slowest, seconds)
            else:
                wrong += answer not in ("unknown", "timeout")
                print(f"  {problem}: {answer}, expected {expected}", flush=True)
        print(
            f"{name}: {solved} of {len(problems)} solved ({corrected} against a wrong record), "
            f"{wrong} wrong; {total:.1f} s for the solved, {slowest:.2f} s for the slowest",
            flush=True,
        )
        failed |= wrong > 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

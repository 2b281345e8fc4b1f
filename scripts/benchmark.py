"""Measure each speed target beside its baseline, in one run, and print the table of docs/benchmarks.md.

usage: python scripts/benchmark.py [SECTION...]   of: cases large scaling reach reading study digits warm
       python scripts/benchmark.py limits          the first table of docs/limits.md
       python scripts/benchmark.py formulas        its table of formula-only modules
Set up with: sh scripts/setup.sh benchmark
"""

import json
import os
import platform
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import mpmath
from benchmark_inputs import (
    FIRST_USE,
    LIMITS,
    LONG_FILES,
    REACH,
    SCALING,
    write_case,
    write_long_file,
    write_workbook,
)
from benchmark_peers import LIFELINES, LIFELINES_FROM_CSV, printed_formula_interval, surpyval_interval

import exactlife

CASES = Path(__file__).resolve().parent.parent / "tests" / "cases"
BURN_IN = [4, 9, 11, 18, 27, 38]


@dataclass(frozen=True)
class Row:
    """`seconds` may be at most `target` times `baseline`."""

    work: str
    seconds: float
    baseline: float
    target: float
    megabytes: float | None = None

    def __str__(self) -> str:
        ratio = self.seconds / self.baseline
        met = ratio <= self.target and (self.megabytes or 0) < 500
        memory = "" if self.megabytes is None else f"{self.megabytes:.0f}"
        cells = (
            self.work,
            _time(self.seconds),
            _time(self.baseline),
            f"{ratio:.2g}",
            f"{self.target:g}",
            memory,
        )
        return f"| {' | '.join(cells)} | {'met' if met else '**missed**'} |"


def _time(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s"


def process(*words: object, repeats: int = 3) -> tuple[float, float]:
    """Return the median wall time of a Python process, and its peak memory in megabytes."""
    times, memory = [], 0.0
    for _ in range(repeats):
        started = time.perf_counter()
        child = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        times.append(time.perf_counter() - started)
        if status:
            raise SystemExit(f"failed: {words}")
        memory = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return statistics.median(times), memory


def fit_process(folder: Path, *flags: object, repeats: int = 3) -> tuple[float, float]:
    return process(
        "-m", "exactlife", "fit", folder / "plan.toml", folder / "data.csv", *flags, repeats=repeats
    )


@cache
def lifelines_seconds() -> float:
    return process("-c", LIFELINES, repeats=7)[0]


def cold_call(folder: Path, digits: int | None = None) -> tuple[float, float]:
    """Return the time of a first fit with all its limits, imports left out, and the memory of its process."""
    with tempfile.NamedTemporaryFile("r") as record:
        code = (
            "import sys, time, exactlife._api.fit, exactlife.numeric.routes.fourier_route, flint, mpmath\n"
            "started = time.perf_counter()\n"
            f"exactlife.fit(sys.argv[1], sys.argv[2], digits={digits}).intervals()\n"
            "print(time.perf_counter() - started, file=open(sys.argv[3], 'a'))"
        )
        _, memory = process("-c", code, folder / "plan.toml", folder / "data.csv", record.name)
        return statistics.median(map(float, record)), memory


def warm(_: Path) -> Iterator[Row]:
    def ours() -> exactlife.Interval:
        return exactlife.fit(exactlife.Plan(units=10, stop="50"), BURN_IN).interval()

    calls = (ours, lambda: surpyval_interval(BURN_IN, 10, 50))
    rounds = [[timeit.timeit(call, number=10) / 10 for call in calls] for _ in range(50)]
    seconds, baseline = map(statistics.median, zip(*rounds, strict=True))
    yield Row("warm fit and interval, burn-in-type1, against surpyval", seconds, baseline, 1)


def cases(_: Path) -> Iterator[Row]:
    for folder in sorted(plan.parent for plan in CASES.glob("*/plan.toml")):
        if not folder.name.startswith("large"):
            seconds, memory = fit_process(folder)
            yield Row(f"process, {folder.name}", seconds, lifelines_seconds(), 1, memory)


def large(scratch: Path) -> Iterator[Row]:
    derived = [write_case(scratch, name, *case) for name, case in FIRST_USE.items()]
    for folder in (*sorted(CASES.glob("large*")), *derived):
        seconds, memory = fit_process(folder)
        yield Row(f"process, {folder.name}", seconds, lifelines_seconds(), 4, memory)


def digits(_: Path) -> Iterator[Row]:
    folder = CASES / "type1-100"
    result = exactlife.fit(folder / "plan.toml", folder / "data.csv", digits=30)
    started = time.perf_counter()
    printed = printed_formula_interval(result.estimates[0], 100, 1, 30)
    baseline = time.perf_counter() - started
    if any(
        abs(ours - theirs) > 1e-28 * ours for ours, theirs in zip(result.interval(), printed, strict=True)
    ):
        raise SystemExit("the printed formula gives other limits")
    seconds, memory = cold_call(folder, 30)
    yield Row("type1-100 at 30 digits, against the printed double sum", seconds, baseline, 1 / 20, memory)


def scaling(scratch: Path) -> Iterator[Row]:
    for series in SCALING:
        measured = [(name, *cold_call(write_case(scratch, name, *case))) for name, case in series.items()]
        for (smaller, baseline, _), (name, seconds, memory) in pairwise(measured):
            yield Row(f"{name} against {smaller}", seconds, baseline, 15, memory)


def reach(scratch: Path) -> Iterator[Row]:
    for name, case in REACH.items():
        seconds, memory = fit_process(write_case(scratch, name, *case), repeats=1)
        yield Row(f"process, {name}", seconds, lifelines_seconds(), 10, memory)


def reading(scratch: Path) -> Iterator[Row]:
    for name, (stop, labelled, flags) in LONG_FILES.items():
        path = write_long_file(scratch / "long.csv", stop, labelled)
        seconds, memory = process("-m", "exactlife", "fit", path, *flags.split())
        baseline, _ = process("-c", LIFELINES_FROM_CSV, path)
        yield Row(f"process, {name}, against pandas and lifelines", seconds, baseline, 1, memory)
    (seconds, memory), (baseline, _) = (
        process("-m", "exactlife", "fit", write_workbook(scratch / "book.xlsx", padded), "--failed", 1)
        for padded in (True, False)
    )
    work = "process, workbook of 1,000 rows with formatted empty cells in column XFD, against none"
    yield Row(work, seconds, baseline, 1.5, memory)


def study(_: Path) -> Iterator[Row]:
    plan = CASES / "load-sharing-complete-15" / "plan.toml"
    flags = "--means 20,25,9,14 --replicates 1000 --resamples 999 --method exact,wald,bootstrap-percentile"
    seconds, _memory = process("-m", "exactlife", "study", plan, *flags.split(), repeats=1)
    yield Row("study, 1,000 replicates of load-sharing-complete-15", seconds, lifelines_seconds(), 40)


def limits(scratch: Path) -> None:
    print("| plan | digits | time | MB |\n|---|--:|--:|--:|")
    for asked, plans in LIMITS.items():
        for name, case in plans.items():
            seconds, memory = fit_process(write_case(scratch, name, *case), "--digits", asked, repeats=1)
            print(f"| {name} | {asked} | {seconds:.0f} s | {memory:.0f} |", flush=True)


def formulas(scratch: Path) -> None:
    """Write each small case's formula-only module, and hold its limits at 30 digits to the reference."""
    print("| case | lines | time | worst error |\n|---|--:|--:|--:|")
    for folder in sorted(plan.parent for plan in CASES.glob("*/plan.toml")):
        if folder.name.startswith("large") or folder.name == "stress-strength":
            continue
        exactlife.generate(folder / "plan.toml", path := scratch / "law.py", formula_only=True)
        expected, module = (
            json.loads((folder / "expected.json").read_text("utf-8"))["parameters"],
            runpy.run_path(str(path)),
        )
        estimates, started = [one["estimate"] for one in expected], time.perf_counter()
        found = [module["interval"](estimates, j, digits=30) for j in range(len(expected))]
        seconds, lines = time.perf_counter() - started, len(path.read_text("utf-8").splitlines())
        with mpmath.workdps(50):
            pairs = [
                (ours, mpmath.mpf(one[key]))
                for own, one in zip(found, expected, strict=True)
                for ours, key in zip(own, ("lower", "upper"), strict=True)
            ]
            error = max(0.0 if ours == theirs else float(abs(ours / theirs - 1)) for ours, theirs in pairs)
        print(f"| {folder.name} | {lines} | {seconds:.2g} s | {error:.1g} |", flush=True)


def main(names: list[str]) -> None:
    if names in (["limits"], ["formulas"]):
        with tempfile.TemporaryDirectory() as scratch:
            (limits if names == ["limits"] else formulas)(Path(scratch))
        return
    # A child starts with the peak memory of its parent, so the sections that load the peers come last.
    sections: dict[str, Callable[[Path], Iterator[Row]]] = {
        section.__name__: section for section in (cases, large, scaling, reach, reading, study, digits, warm)
    }
    if unknown := set(names) - set(sections):
        raise SystemExit(f"no section {', '.join(unknown)}; choose from {', '.join(sections)}")
    system = f"{platform.machine()}, {platform.system()}, Python {platform.python_version()}"
    print(f"{os.cpu_count()} cores, {system}\n")
    print("| work | time | baseline | ratio | target | MB | |\n|---|--:|--:|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or sections:
            for row in sections[name](Path(scratch)):
                print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

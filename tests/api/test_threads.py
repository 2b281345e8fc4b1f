"""The precisions of mpmath and python-flint belong to the process, so they are set only under one lock."""

import ast
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import flint
import mpmath
import pytest
from folders import CASES, ROOT

import exactlife
from exactlife._api.formulas import module_text
from exactlife._base.precision import ENGINE_LOCK, flint_bits, locked_property, mpmath_digits

MANAGERS = {"workprec", "workdps", "extraprec", "extradps", "autoprec"}
SYSTEMS = {"model": "load-sharing", "observe": "systems", "units": 5, "stop": 2}
# It runs in a new process, where SymPy has nothing cached, and prints each change made without the lock.
WATCHED = f"""
import sys, traceback, mpmath, sympy, exactlife
from exactlife._base.precision import ENGINE_LOCK

class Watched(list):
    def __setitem__(self, place, value):
        if not ENGINE_LOCK._is_owned():
            traceback.print_stack(file=sys.stdout)
        super().__setitem__(place, value)

mpmath.mp._prec_rounding = Watched(mpmath.mp._prec_rounding)
exactlife.derivation({{"units": "n", "stop": "failure(r)"}}).density()
exactlife.derivation({SYSTEMS}).text()
x = sympy.Symbol("x")
keys = exactlife.Plan.load(sys.argv[1]).to_dict() | {{"family": sympy.log(1 + 2 / x)}}
exactlife.fit(keys, sys.argv[2]).gini_tests()
"""


def files(case):
    return [str(CASES / case / name) for name in ("plan.toml", "data.csv")]


def sets_precision(node):
    if isinstance(node, ast.Attribute):
        return node.attr in MANAGERS or (node.attr in ("prec", "dps") and isinstance(node.ctx, ast.Store))
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "setattr":
        return getattr(node.args[1], "value", None) in ("prec", "dps")
    return isinstance(node, ast.alias) and node.name in MANAGERS


def test_one_module_sets_the_precision():
    folders = ("exactlife", "numeric", "derive", "generated")
    found = {
        path.resolve().relative_to(ROOT).as_posix()
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        if path.parent.name != "helpers"  # Each call of a generated module has an mpmath context of its own.
        and any(map(sets_precision, ast.walk(ast.parse(path.read_text("utf-8")))))
    }
    assert found == {"exactlife/_base/precision.py"}, "use the functions of that module"


def test_sympy_sets_the_precision_only_under_the_lock():
    words = [sys.executable, "-c", WATCHED, *files("stress-strength")]
    assert subprocess.run(words, capture_output=True, text=True, check=True).stdout == ""


def test_threads_get_the_digits_of_one_thread():
    def limits(job):
        case, method, digits, level = job
        result = exactlife.fit(*files(case), digits=digits)
        return tuple(result.interval(level, method=method))

    kinds = [("burn-in-type1", "chi-square"), ("burn-in-type1", "bayes"), ("stress-strength", "exact")]
    jobs = [(*kind, digits, f"0.9{n}7") for n in range(3) for kind in kinds for digits in (30, 1)]
    before, interval = (mpmath.mp.prec, flint.ctx.prec), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(limits, jobs))
    finally:
        sys.setswitchinterval(interval)
    assert (mpmath.mp.prec, flint.ctx.prec) == before
    for ends, (case, method, digits, level) in zip(found, jobs, strict=True):
        # Another number of digits shares no cache with the threads.
        for end, true in zip(ends, limits((case, method, 40, level)), strict=True):
            assert abs(end - true) < true * 10.0**-digits


@pytest.mark.parametrize("block", [mpmath_digits, flint_bits])
def test_a_block_shuts_other_threads_out_and_restores_after_an_error(block):
    before, entered = (mpmath.mp.prec, flint.ctx.prec), []
    with pytest.raises(ZeroDivisionError), block(200):
        other = threading.Thread(target=lambda: entered.append(ENGINE_LOCK.acquire(blocking=False)))
        other.start()
        other.join()
        raise ZeroDivisionError
    assert entered == [False]
    assert (mpmath.mp.prec, flint.ctx.prec) == before


def test_a_locked_property_has_no_second_lock():
    assert locked_property(len).lock is ENGINE_LOCK


def test_a_generated_module_shares_the_lock():
    module = ModuleType("systems")
    exec(compile(module_text(exactlife.Plan(**SYSTEMS)), "systems", "exec"), vars(module))
    assert module.ENGINE_LOCK is ENGINE_LOCK

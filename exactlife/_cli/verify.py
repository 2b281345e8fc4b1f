"""`exactlife verify`: check a plan's formulas, and the Python module that is generated from them."""

import argparse
import json
import math
from dataclasses import asdict

from exactlife._base.errors import PlanError
from exactlife._cli.derive import add_assume
from exactlife._cli.plan_flags import add_plan_and_encoding_flags, plan_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.epilog = 'example: exactlife verify --units 10 --stop "min(failure(8), 50)"'
    add = parser.add_argument
    add("plan", nargs="?", metavar="PLAN", help="a TOML plan; sizes and times may be names")
    add("--means", nargs="+", metavar="MEAN", help="the true means to check at, with spaces or commas")
    add("--seed", default="0", help="the seed of the simulation (default 0)")
    add("--module", metavar="FILE", help="run and check this file from `exactlife generate`")
    add("--json", action="store_true", help="print JSON")
    add_assume(parser)
    add_plan_and_encoding_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print each check. The status is 1 if one fails, or if the theorem's sums could not be checked."""
    if (plan := plan_from(arguments.plan, arguments)) is None:
        raise PlanError("give a plan file or its flags, as in: exactlife verify --units 10 --stop 50")
    from exactlife._api.formulas import verify

    means = arguments.means and " ".join(arguments.means).replace(",", " ").split()
    found = verify(plan, arguments.module, means, arguments.seed, assume=arguments.assume)
    checks = [  # A check's figure is the number that it measured. JSON has no infinity.
        asdict(check) | {"figure": "inf"} if check.figure == math.inf else asdict(check)
        for check in found.checks
    ]
    summary = {"format": 1, "passed": found.passed, "notes": found.notes, "checks": checks}
    print(json.dumps(summary, indent=2) if arguments.json else found)
    return int(not found.passed)

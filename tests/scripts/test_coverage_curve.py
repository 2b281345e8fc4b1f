"""The figure of coverage over all tests."""

import runpy

import pytest
from folders import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "coverage_curve.py"))


@pytest.mark.parametrize(("design", "conditional"), [((150, 1000, 0.9), 0.83), ((10, 50, 0.95), 0.91)])
def test_just_under_the_no_failure_bound_only_the_default_limit_keeps_its_level(design, conditional):
    level, share = design[2], 0.92
    mean = share * SCRIPT["no_failure_bound"](*design)
    found = SCRIPT["coverage"](*design, mean, unconditional=False)
    assert found == pytest.approx(conditional, abs=0.006)
    assert found == pytest.approx(level * (1 - (1 - level) ** (1 / share)), abs=0.004)
    assert SCRIPT["coverage"](*design, mean, unconditional=True) == pytest.approx(level, abs=0.004)

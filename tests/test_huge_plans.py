"""Huge plans are answered or refused at once, in a process with little memory and time."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (600 << 20, 600 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import pytest
from exactlife import LimitError, distribution, fit, study

UNITS, FAILURES = 10**9, 10**8
HYBRID = {"units": UNITS, "stop": f"min(failure({FAILURES}), 50)"}

def refused(function, *arguments, **keywords):
    with pytest.raises(LimitError):
        function(*arguments, **keywords)
"""
CASES = {
    "distributions": """
for plan, means in [
    (HYBRID, [474]),
    (HYBRID | {"stop": f"max(failure({FAILURES}), 50)"}, [474]),
    (HYBRID | {"stop": f"failure({FAILURES})"}, [474]),
    (HYBRID | {"causes": ["a", "b"]}, [900, 1000]),
    (HYBRID | {"stress_changes": [20]}, [900, 400]),
    (HYBRID | {"units": {"A": UNITS, "B": UNITS}}, [900, 1000]),
    (HYBRID | {"model": "load-sharing"}, [200, 200, 100, 100]),
    (HYBRID | {"removals": [1000, 5]}, [474]),
    (HYBRID | {"replacement": True}, [500]),
]:
    law = distribution(plan, means)
    for method in (law.sf, law.pdf, law.logcdf):
        refused(method, means[0])
    refused(law.std)
    refused(law.moment, 3)
    refused(law.rvs)
for stop in ("failure(3000000)", "min(failure(3000000), 50)", "max(failure(3000000), 50)"):
    refused(distribution({"units": 3 * 10**7, "stop": stop}, 474).sf, 474)
""",
    "fit and study": """
rows = {"time": [10, 40, 40], "status": ["failed", "failed", "censored"]}
result = fit(HYBRID, rows | {"count": [FAILURES - 1, 1, UNITS - FAILURES]})
refused(result.interval)
refused(study, HYBRID, 474, replicates=10, workers=1)
assert 0.49 < distribution({"units": UNITS, "stop": 50}, 474).sf(474) < 0.51
""",
    "replacements": """
standby = [{"from": "new", "to": "spare", "mean": "a"}, {"from": "spare", "to": "failed", "mean": "b"}]
for plan, means in [
    ({"units": 10, "stop": 1e14}, [1]),
    ({"units": 10, "stop": f"failure({UNITS})"}, [1]),
    ({"units": 1, "stop": 1e7, "moves": standby}, [1, 1]),
    ({"units": 10, "stop": 1e14, "stress_changes": [1]}, [1e20, 1]),
]:
    refused(distribution(plan | {"replacement": True}, means, unconditional=True).rvs)
refused(distribution({"units": 10, "stop": 1e4, "replacement": True}, 1).rvs, 10**7)
assert 0.99 < distribution({"units": 10, "stop": 2e5, "replacement": True}, 1).rvs(None, 1) < 1.01
""",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs its limits on a process")
@pytest.mark.parametrize("case", CASES)
def test_within_a_cap_on_memory_and_time(case):
    words, threads = [sys.executable, "-c", PROGRAM + CASES[case]], {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(words, env=os.environ | threads, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")

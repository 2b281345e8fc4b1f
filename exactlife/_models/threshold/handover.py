"""A generated module's `interval` for lives with a threshold, by `fit`, where its own sums are too long.

The *rest* is the test after the first failure. Its exposure is its total time on test.
"""

from fractions import Fraction

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import checked_digits, exact, whole
from exactlife._base.types import Operand, is_list
from exactlife._data.sample import Sample
from exactlife._models.threshold.rest import SplitSample, end_without_failure, presence_of, rest_plan
from exactlife._models.threshold.result import threshold_result
from exactlife._plan.editing import plain_test_of
from exactlife._plan.guarantees import fewest_failures, has_fixed_count
from exactlife._plan.plan import Plan
from exactlife.derive.evaluators import model_of
from exactlife.derive.module.handover import Numerics


def read_pair(given: object, what: str) -> list[Fraction]:
    """Return a value of the mean and one of the threshold, as exact numbers."""
    pair = [exact(value, what) for value in given] if is_list(given) else []
    if len(pair) != 2 or min(pair) < 0:
        raise ExactlifeError(f"{what} must be the mean and the threshold, neither negative, as in 20,5")
    return pair


def handed_interval(plan: Plan, *arguments: Operand) -> Operand:
    """Compute the module's `interval`. Every argument must be given, in the module's order."""
    estimates, parameter, level, digits, failures, side, unconditional = arguments
    estimate, first = read_pair(estimates, "estimates")
    sample = _sample(plan, estimate, first, failures)
    result = threshold_result(plan, sample, checked_digits(digits), bool(unconditional))
    return tuple(result.interval(level, parameter=parameter, side=side))


def _sample(plan: Plan, estimate: Fraction, first: Fraction, failures: Operand) -> SplitSample:
    """Return the data that have these estimates and failures, or refuse if the plan cannot give them."""
    test = plain_test_of(plan)
    assert test
    (schedule,) = test.parts.experiment.tests
    if failures is None and not has_fixed_count(test.parts.experiment, 0):
        raise ExactlifeError("the number of failures is random under this plan; give it, as in failures=6")
    count = int(fewest_failures(schedule)) if failures is None else whole(failures, "failures")
    most = min(schedule.units[0], max(period.limit for period in schedule.periods))
    if not max(fewest_failures(schedule), 1) <= count <= most or first > end_without_failure(schedule):
        raise ExactlifeError("this plan cannot give that number of failures and first failure; check both")
    if (rest := rest_plan(schedule, first)) and count > 1 and estimate:
        of_rest = [estimate * count / (count - 1)]  # This call refuses it, if it cannot occur.
        Numerics(model_of(rest), rest.parameters).call("interval", of_rest, 0, 0.5, None, "lower", True)
    sample = Sample(plan.parameters[:1], (count - 1,), (estimate * count,))
    return SplitSample(first, sample, presence_of(schedule.units[0], schedule.timed_removals))

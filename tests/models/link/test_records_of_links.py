"""Inspections, two stresses, kelvin and per cent, against each unit's likelihood as scipy maximizes it."""

import json
import math
import pickle
import shlex
from itertools import product

import mpmath
import numpy as np
import pytest
from reading import offers
from scipy import optimize, stats

import exactlife
from exactlife import DataError, ExactlifeError, Plan, PlanError
from exactlife._cli import main

PROFILE = "likelihood-ratio"
INTERVALS = {"last_seen_column": "from", "time_column": "to", "inspections": True}
PECK = {"link": ["arrhenius", "power"], "use_stress": [40, 50]}
SQUARE = list(product((85, 110), (60, 85)))


def peck(temperature, humidity):
    """Return the weights of the intercept, the activation energy and the exponent."""
    inverse = (1 / (temperature + 273.15) - 1 / 313.15) / 8.617333262145e-5
    return np.array([1, inverse, math.log(humidity / 50)])


def highest(height, start):
    options = {"xatol": 1e-9, "fatol": 1e-13, "maxiter": 20_000, "maxfev": 20_000}
    return optimize.minimize(lambda point: -height(point), start, method="Nelder-Mead", options=options)


def profile_limits(height, start, index, reach):
    """Return the best point, and the 90% limits of one of its coordinates."""
    top = highest(height, start)

    def excess(value):
        best = highest(lambda rest: height(np.insert(rest, index, value)), np.delete(top.x, index))
        return 2 * (best.fun - top.fun) - stats.chi2.ppf(0.9, 1)

    return top.x, [optimize.brentq(excess, top.x[index], top.x[index] + step) for step in (-reach, reach)]


def check(result, height, start, reaches):
    """Compare the first parameters: a life, whose logarithm `height` takes, and then slopes."""
    for index, reach in enumerate(reaches):
        best, limits = profile_limits(height, start, index, reach)
        scale = np.exp if index == 0 else np.array
        assert result.estimates[index] == pytest.approx(scale(best[index]), rel=1e-5)
        found = result.interval(0.9, parameter=index, method=PROFILE)
        assert list(found) == pytest.approx(scale(limits), rel=1e-5)
        default = result.interval(0.9, parameter=index)
        assert default.lower < found.lower and found.upper < default.upper


def table(header, rows):
    return dict(zip(header.split(), map(list, zip(*rows, strict=True)), strict=True))


def chance(hazard, start, end):
    """Return the chance to fail between two times, or to outlive the first if the second is None."""
    return math.exp(-hazard(start)) - (0 if end is None else math.exp(-hazard(end)))


def pairs(stresses, failures, exposures, plan=PECK, **options):
    data = table("t h", stresses) | {"failures": list(failures), "exposure": list(exposures)}
    return exactlife.fit(plan, data, stress_column="t,h", **options)


def test_two_stresses_from_totals():
    stresses, failures, exposures = [*SQUARE, (95, 70)], [0, 3, 4, 9, 2], [2900, 1500, 1250, 620, 900]
    design = np.array([peck(*stress) for stress in stresses])
    result = pairs(stresses, failures, exposures)

    def height(point):
        return stats.poisson.logpmf(failures, exposures * np.exp(-design @ point)).sum()

    check(result, height, [12, 1, -4], [9, 1.5, 8])
    assert [one.name for one in result.parameters] == ["mean at use stress", "activation energy", "slope"]
    deviance = 2 * (stats.poisson.logpmf(failures, failures).sum() + highest(height, [12, 1, -4]).fun)
    test = result.link_test()
    assert (test.statistic, test.p_value) == pytest.approx((deviance, stats.chi2.sf(deviance, 2)))

    def in_factor(point):  # The log of the factor at 85/60 stands in place of the activation energy.
        return height([point[0], -(point[1] + design[0, 2] * point[2]) / design[0, 1], point[2]])

    factor = result.acceleration_factors(0.9, method=PROFILE)[0]
    assert factor.parameter == "acceleration factor at 85/60"
    assert list(factor) == pytest.approx(np.exp(profile_limits(in_factor, [12, 5, -4], 1, 6)[1]), rel=1e-5)


def test_the_default_corrects_each_corner():
    exposures, counts = [900, 800, 700, 600], np.array([3, 5, 4, 8])
    design = np.array([[1, *stress] for stress in product((1, 2), repeat=2)])
    result = pairs(
        design[:, 1:].tolist(), counts.tolist(), exposures, {"link": "linear,linear", "use_stress": "0,0"}
    )
    corrected = counts + 3 / 4 * np.array([2 / 3, 2 / 3, -1 / 2, -1 / 2])

    def height(point):
        return -np.sum(corrected * (design @ point) + exposures * np.exp(-design @ point))

    assert result.parameters[1].name == "slope 1"
    upper = profile_limits(height, [6, 0, 0], 1, 3)[1][1]
    assert result.interval(0.9, parameter=1).upper == pytest.approx(upper, rel=1e-5)


def test_three_pairs_have_a_closed_form_to_any_digits():
    plan = {"link": ["linear", "power"], "use_stress": [0, 1]}
    result = pairs([(1, 1), (2, 1), (1, 2)], [3, 7, 11], [1000] * 3, plan, digits=50)
    with mpmath.workdps(60):
        exact = (mpmath.mpf(7000) / 9, mpmath.log(mpmath.mpf(3) / 7), mpmath.log(mpmath.mpf(3) / 11, 2))
        assert all(abs(found / true - 1) < 1e-49 for found, true in zip(result.estimates, exact, strict=True))


@pytest.mark.parametrize(
    ("stresses", "failures", "reason"),
    [
        ([(85, 60), (110, 60)], [2, 3], "second stress was 60"),
        ([(85, 60), (110, 85)], [2, 3], "only changed together"),
        (SQUARE, [0, 0, 2, 3], "failed at 85/60 or 85/85"),
        (SQUARE[:3], [0, 1, 2], "failed at 85/60"),
    ],
)
def test_pairs_that_cannot_fix_the_slopes(stresses, failures, reason):
    with pytest.raises(DataError, match=f"cannot fix the slopes.*{reason}"):
        pairs(stresses, failures, [100] * len(stresses))


def test_proportional_powers_are_confounded_and_a_diagonal_of_failures_is_not():
    with pytest.raises(DataError, match="only changed together"):
        pairs([(10, 1), (20, 3), (40, 9)], [1, 2, 3], [9] * 3, {"link": "power,power", "use_stress": [1, 1]})
    assert pairs(SQUARE, [2, 0, 0, 3], [100] * 4).interval().upper < math.inf


def test_two_stresses_in_a_plan_a_bootstrap_and_a_study():
    rng, groups = np.random.default_rng(0), dict(zip("ABCD", SQUARE, strict=True))
    plan = Plan(units=dict.fromkeys(groups, 80), stresses=groups, **PECK)
    means = np.repeat([math.exp(peck(*stress) @ [9, 0.6, -2]) for stress in SQUARE], 80)
    times = rng.exponential(means).round(4)
    result = exactlife.fit(plan, {"group": np.repeat(list(groups), 80), "time": times})
    columns = table("t h", np.repeat(SQUARE, 80, axis=0).tolist()) | {"time": times}
    same = exactlife.fit(PECK, columns, stress_column=["t", "h"], time_column="time")
    assert same.estimates == pytest.approx(result.estimates)
    assert Plan(**json.loads(json.dumps(result.plan.to_dict()))) == plan
    for method, index in product(("bootstrap-t", "bootstrap-bca"), (1, 2)):
        found = result.interval(parameter=index, method=method, resamples=1999)
        assert list(found) == pytest.approx(list(result.interval(parameter=index, method=PROFILE)), rel=0.05)
    rows = exactlife.study(plan, [8000, 0.6, -2], replicates=30, workers=1).rows
    assert [row.truth for row in rows] == [8000, 0.6, -2]
    assert all(abs(row.bias) < 4 * row.bias_error for row in rows[1:])


def test_a_unit_with_several_moves_may_have_a_stress_for_each_group():
    moves = [{"from": "new", "to": "worn", "mean": "wear"}, {"from": "worn", "to": "dead", "mean": "late"}]
    plan = Plan(units={"A": 1, "B": 1}, moves=moves, stresses={"A": 1, "B": 2}, use_stress=0)
    rows = [(1, "A", 8, "worn"), (1, "A", 11, "dead"), (2, "B", 2, "worn"), (2, "B", 3, "dead")]
    result = exactlife.fit(plan, table("unit group time state", rows))
    assert result.estimates == pytest.approx((32, -math.log(4), 9, -math.log(3)))


READOUTS = [
    *[(1, 0, 250, 1), (1, 250, 1000, 2), (1, 400, 400, 1), (1, 1000, None, 27)],
    *[(2, 0, 250, 3), (2, 250, 1000, 8), (2, 1000, None, 9)],
    (4, 0, 250, 6),  # No unit is known to have worked at this stress.
]


@pytest.mark.parametrize("shape", [None, 2])
def test_inspections_under_a_link(shape):
    data = table("s from to count", READOUTS)
    result = exactlife.fit({"use_stress": 0, "shape": shape}, data, stress_column="s", **INTERVALS)

    def height(point):
        total, power = 0, shape or 1
        for stress, start, end, count in READOUTS:
            rate = math.exp(-power * (point[0] + point[1] * stress))
            within = chance(lambda time, rate=rate: rate * time**power, start, end)
            total += count * math.log(rate * math.exp(-rate * end**power) if start == end else within)
        return total

    check(result, height, [9, -1], [3 / (shape or 1), 1.2 / (shape or 1)])
    assert tuple(pickle.loads(pickle.dumps(result)).interval()) == tuple(result.interval())
    assert result.link_test().details["degrees_of_freedom"] == 1
    with pytest.raises(ExactlifeError, match="needs a plan"):
        result.interval(method="bootstrap-t")


@pytest.mark.parametrize(("failed", "units"), [(3, 40), (6, 10), (9, 10)])
def test_one_inspection_at_the_use_stress_gives_about_the_binomial_limits(failed, units):
    rows = [(0, 0, 1, failed), (0, 1, None, units - failed), (1, 0, 1, 15), (1, 1, None, 1)]
    result = exactlife.fit({"use_stress": 0}, table("s from to count", rows), stress_column="s", **INTERVALS)
    least, most = stats.binomtest(failed, units).proportion_ci(0.9)
    shares = -np.expm1(-1 / np.array(result.interval(0.9)))
    assert most - 0.002 < shares[0] < most + 0.015 and least - 0.02 < shares[1] < least + 0.002


def test_inspections_with_two_stresses():
    counts = {(85, 60): (0, 1, 19), (85, 85): (2, 3, 15), (110, 60): (1, 5, 14), (110, 85): (7, 9, 4)}
    spans = [(0, 168), (168, 500), (500, None)]
    rows = [(*stress, *span, n) for stress in counts for span, n in zip(spans, counts[stress], strict=True)]
    result = exactlife.fit(PECK, table("t h from to count", rows), stress_column="t,h", **INTERVALS)

    def height(point):
        rates = {stress: math.exp(-peck(*stress) @ point) for stress in counts}
        return sum(n * math.log(chance(lambda x, r=rates[t, h]: r * x, a, b)) for t, h, a, b, n in rows)

    check(result, height, [13, 0.8, -4], [4, 0.6, 4])


def test_the_causes_that_inspections_found_are_fitted_together():
    rows = [(1, 0, 1, 2, "a"), (1, 0, 1, 1, "b"), (1, 1, 3, 4, "b"), (1, 3, None, 13, None)]
    rows += [(2, 0, 1, 7, "a"), (2, 1, 3, 4, "a"), (2, 0, 1, 3, "b"), (2, 3, None, 3, None)]
    options = {"stress_column": "s", "censored": "", **INTERVALS}
    result = exactlife.fit({"use_stress": 0}, table("s from to count cause", rows), **options)

    def height(point):
        total = 0
        for stress, start, end, count, cause in rows:
            rates = {
                "a": math.exp(-point[0] - point[1] * stress),
                "b": math.exp(-point[2] - point[3] * stress),
            }
            both = sum(rates.values())
            total += count * math.log(rates.get(cause, both) / both * chance(both.__mul__, start, end))
        return total

    check(result, height, [5, -2, 3, -0.5], [4, 2])
    with pytest.raises(DataError, match=r"slope of 'a'.*--rename-cause"):
        exactlife.fit({"use_stress": 0}, table("s from to count cause", rows[1:]), **options)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([(1, 0, 5, 2), (1, 5, None, 8), (2, 0, 5, 10)], "known to have survived at 2"),
        ([(1, 5, None, 8), (2, 0, 5, 3), (2, 5, None, 3)], "highest stress"),
        ([(1, 0, 5, 8), (2, 0, 5, 3)], "every unit had failed"),
    ],
)
def test_inspections_that_cannot_fix_the_slope(rows, reason):
    with pytest.raises(DataError, match=reason):
        exactlife.fit({"use_stress": 0}, table("s from to count", rows), stress_column="s", **INTERVALS)


@pytest.mark.parametrize("times", [(10, 20, 30), (7, 16, 30), (5, 25, 30)])
@pytest.mark.parametrize("units", [None, 30])
def test_inspections_under_steps_with_a_link(times, units):
    rows = list(zip((0, *times), (*times, None), (2, 7, 9, 12), strict=True))
    plan = Plan(units=units, stress_changes=[10, 20], stresses=[1, 2, 3], use_stress=0)
    result = exactlife.fit(plan, table("from to count", rows[: 3 if units else 4]), **INTERVALS)

    def height(point):
        rates = np.exp(-point[0] - point[1] * np.array([1, 2, 3]))
        hazard = lambda time: np.clip(time - np.array([0, 10, 20]), 0, 10) @ rates  # noqa: E731
        return sum(count * math.log(chance(hazard, start, end)) for start, end, count in rows)

    check(result, height, [5, -0.7], [3, 1.2])
    assert result.parameters[0].failures == 18


def test_a_report_draws_inspections_that_span_a_change(tmp_path):
    rows = [(0, 7, 2), (7, 16, 7), (16, 30, 9), (30, None, 12)]
    plan = Plan(stress_changes=[10, 20], stresses=[1, 2, 3], use_stress=0)
    exactlife.fit(plan, table("from to count", rows), **INTERVALS).report(tmp_path / "page.html")
    assert "Life against stress" in (tmp_path / "page.html").read_text("utf-8")


def test_the_stress_of_each_step_is_not_taken_for_that_of_a_lot():
    rows = [(1, 0, 10, 2), (2, 10, 20, 7), (3, 20, 30, 9), (3, 30, None, 12)]
    with pytest.raises(DataError, match="--stress-changes TIMES --stresses 1,2,3"):
        exactlife.fit({"use_stress": 0}, table("s from to count", rows), stress_column="s", **INTERVALS)


def temperatures(values, use, header="temp", **keys):
    data = {header: values, "failures": [1, 4, 9], "exposure": [900, 800, 500]}
    return exactlife.fit(Plan(link="arrhenius", use_stress=use, **keys), data, stress_column=header)


KELVIN = [393.15, 423.15, 453.15]


@pytest.mark.parametrize("energy", [None, 0.7])
def test_kelvin_gives_what_celsius_does(energy):
    keys = {"activation_energy": energy}
    celsius = temperatures([120, 150, 180], 80, **keys)
    for result in (
        temperatures(KELVIN, 353.15, kelvin=True, **keys),
        temperatures(KELVIN, 353.15, "T (K)", **keys),
        temperatures([f"{value} K" for value in KELVIN], 353.15, **keys),
    ):
        assert (*result.estimates, *result.interval()) == pytest.approx(
            (*celsius.estimates, *celsius.interval())
        )
        assert result.plan.to_dict()["kelvin"] is True


@pytest.mark.parametrize(
    ("values", "use", "header", "flags"),
    [
        (KELVIN, 353.15, "temp", ["--kelvin", "--no-kelvin"]),
        (KELVIN, 80, "temp", ["--kelvin --use-stress 353.15", "--no-kelvin"]),
        (KELVIN, 80, "temp_K", ["--kelvin --use-stress 353.15", "--kelvin"]),
        ([120, 150, 180], 353.15, "temp", ["--no-kelvin --use-stress 80", "--no-kelvin"]),
    ],
)
def test_temperatures_that_may_be_kelvin_are_a_question(values, use, header, flags, tmp_path, capsys):
    with pytest.raises(DataError) as asked:
        temperatures(values, use, header)
    assert offers(asked.value) == flags
    rows = zip(values, [1, 4, 9], [900, 800, 500], strict=True)
    lines = [f"{header},failures,exposure", *(",".join(map(str, row)) for row in rows)]
    (path := tmp_path / "data.csv").write_text("\n".join(lines), "utf-8")
    command = f"--stress-column {header} --link arrhenius --use-stress {use} --json {flags[0]}"
    assert main(["fit", str(path), *shlex.split(command)]) == 0
    estimate = json.loads(capsys.readouterr().out)["parameters"][0]["estimate"]
    assert estimate == pytest.approx(temperatures([120, 150, 180], 80).estimates[0])


def test_hot_tests_in_celsius_need_no_flag_where_that_is_clear():
    declared = temperatures([300, 330, 360], 250, kelvin=False)
    assert temperatures([300, 330, 360], 250, "T (°C)").estimates == declared.estimates
    assert temperatures([220, 240, 260], 200).estimates[1] > 0
    with pytest.raises(DataError, match="is in °C; leave out --kelvin"):
        temperatures([300, 330, 360], 250, "T (°C)", kelvin=True)


def test_a_demonstration_and_a_study_ask_about_kelvin_too():
    plan = {"units": 10, "stop": "T", "stresses": 398.15, "use_stress": 328.15, "activation_energy": 0.7}
    with pytest.raises(DataError, match="--kelvin"):
        exactlife.demonstrate(plan, mean=1e5, failures=0)
    with pytest.raises(DataError, match="--kelvin"):
        exactlife.study(plan | {"stop": 100}, [1e5], replicates=10, workers=1)
    in_kelvin = exactlife.demonstrate(plan | {"kelvin": True}, mean=1e5, failures=0)
    in_celsius = exactlife.demonstrate(plan | {"stresses": 125, "use_stress": 55}, mean=1e5, failures=0)
    assert in_kelvin.plan.stop == in_celsius.plan.stop


def loads(values, use, header="load"):
    data = {header: values, "failures": [1, 4, 9], "exposure": [900, 800, 500]}
    return exactlife.fit(Plan(link="power", use_stress=use), data, stress_column=header).estimates


def test_a_per_cent_sign_does_not_change_a_stress():
    plain, marked = [70, 85, 100], ["70%", "85 %", "100%"]
    assert loads(plain, 50) == loads(plain, "50%") == loads(marked, 50) == loads(marked, "50%")
    assert loads([0.7, 0.85, 1], 0.5) == pytest.approx(loads(plain, 50))
    assert loads(["0.7%", "0.85%", "1%"], "0.5%") == loads([0.7, 0.85, 1], 0.5)
    assert Plan(stresses={"A": "70%"}, use_stress="50%") == Plan(stresses={"A": 70}, use_stress=50)


@pytest.mark.parametrize(
    ("values", "use", "header", "message"),
    [
        ([0.7, 0.85, 1], "50%", "load", "write it as 0.5"),
        ([0.7, 0.85, 1.2], 50, "load", "write it as 0.5"),
        (["70%", "85%", "100%"], 0.5, "load", "write it as 50%"),
        ([70, 85, 100], 0.5, "load (%)", "write it as 50%"),
        (["70%", 0.85, "100%"], "50%", "load", "with % too"),
    ],
)
def test_fractions_and_per_cent_are_not_mixed(values, use, header, message):
    with pytest.raises(DataError, match=message):
        loads(values, use, header)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"use_stress": [40, 50]}, "unless there are two links"),
        ({"link": "arrhenius,power", "use_stress": 40}, "two numbers"),
        (PECK | {"stresses": {"A": 85}}, "two numbers"),
        (PECK | {"stresses": {"A": "85/0"}}, "above 0"),
        (PECK | {"activation_energy": 0.7}, "both slopes are estimated"),
        ({"link": ["power"] * 3, "use_stress": [1, 2, 3]}, "not 3"),
        ({"use_stress": 300, "kelvin": True}, "belongs to"),
        ({"use_stress": -20, "link": "arrhenius", "kelvin": True}, "above 0"),
        ({"use_stress": "50%", "stresses": {"A": 0.7}}, "seem to be fractions"),
    ],
)
def test_a_faulty_link_is_refused(keys, message):
    with pytest.raises(PlanError, match=message):
        Plan(**keys)


def test_the_command_takes_pairs_by_level_and_draws_each_stress(tmp_path, capsys):
    (data := tmp_path / "data.csv").write_text("time,failures\n10,2\n20,8\n30,7\n", "utf-8")
    flags = "--inspections --units 20 --stress-changes 10,20 --stresses 85/60%,110/60%,110/85% --json"
    link = ["--link", "arrhenius,power", "--use-stress", "40,50%", "--report", str(tmp_path / "page.html")]
    assert main(["fit", str(data), *flags.split(), *link]) == 0
    means = -10 / np.log([18 / 20, 10 / 18, 3 / 10])
    known = np.linalg.solve([peck(85, 60), peck(110, 60), peck(110, 85)], np.log(means))
    printed = json.loads(capsys.readouterr().out)
    assert [one["estimate"] for one in printed["parameters"]] == pytest.approx(
        [math.exp(known[0]), *known[1:]]
    )
    assert printed["plan"]["stresses"] == [[85, 60], [110, 60], [110, 85]]
    assert "by the second stress" in (tmp_path / "page.html").read_text("utf-8")

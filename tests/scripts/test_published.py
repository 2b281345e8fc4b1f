"""The papers' worked examples: the printed figures that are right, and our values where they are not."""

import sys
from importlib import import_module

import pytest
from folders import ROOT

sys.path.insert(0, str(ROOT / "scripts"))
script = import_module("reproduce_papers")
zhang, su, risks = script.zhang, script.su, script.competing_risks
fisher = script.fisher
lines_of = import_module("papers.tables").lines_of

SAMPLES = zhang.PRINTED["examples"]
SYSTEMS = [table for table in SAMPLES if table[0] in "35"]
# By table, and then by mean and point: the printed tail and the right one.
MISPRINTED_TAILS = {"4.1": {(29, 6): (1, 0.9997), (29, 11): (0.9997, 0.9637)}, "4.2": {(1, 6): (0, 0.0014)}}


@pytest.mark.parametrize("table", SAMPLES)
def test_zhang_estimates(table):
    compared = zhang.estimates(table)
    tolerance = 0.006 if table in ("6.6", "6.7") else 0.0015
    assert list(compared.values) == pytest.approx(compared.numbers, rel=tolerance)


@pytest.mark.parametrize("table", ["2.5", "2.6"])
@pytest.mark.parametrize("index", range(4))
def test_zhang_exact_limits_from_complete_data(table, index):
    assert max(zhang.limits(table, index).gaps) <= 0.02


@pytest.mark.parametrize("table", SYSTEMS)
def test_zhang_wald_limits_from_systems(table):
    assert max(gap for index in range(4) for gap in zhang.limits(table, index).gaps) <= 0.04


@pytest.mark.parametrize(
    ("table", "values"),
    [("3.9", (45.4246, 46.2119, 4.2174, 11.3848)), ("5.9", (19.8226, 35.1885, 4.8878, 9.9169))],
)
def test_systems_estimates_from_a_separate_evaluator(table, values):
    assert zhang.estimates(table).values == pytest.approx(values, abs=5e-5)


@pytest.mark.parametrize("table", zhang.PRINTED["tails"])
def test_zhang_tails(table):
    wrong = {}
    for mean, *_ in lines_of(zhang.PRINTED["tails"][table]):
        compared = zhang.tails(table, int(mean))
        for point, printed, value in zip(zhang.POINTS, compared.numbers, compared.values, strict=True):
            if abs(printed - value) > 1e-4:
                wrong[int(mean), point] = (printed, round(value, 4))
    assert wrong == MISPRINTED_TAILS.get(table, {})


def test_zhang_lower_limits_given_the_order():
    for table, index in [("4.10", 0), ("4.10", 1), ("4.10", 2), ("4.11", 0), ("4.11", 3)]:
        assert zhang.limits(table, index, given_order=True).gaps[0] <= 0.01


def test_zhang_relative_risks():
    for time, *printed in lines_of(zhang.PRINTED["risks"]["6.5"]):
        assert [f"{risk:.2f}" for risk in zhang.risks(40, time, range(5, 9))] == printed
    for units, last, *printed in lines_of(zhang.PRINTED["risks"]["4.12"]):
        # The rows of n = 10 follow the thesis's formulas, which hold for one more system than is on test.
        size, tolerance = (11, 1e-4) if units == "10" else (int(units), 5e-4)
        found = zhang.risks(size, f"failure({last})", range(2, 5))
        assert found == pytest.approx([float(figure) for figure in printed], abs=tolerance)


@pytest.mark.parametrize("last", ["12", "13", "15"])
def test_su_estimates_and_moments(last):
    compared = su.moments(last)
    assert max(compared["estimates"].gaps) <= 1e-3
    assert max(*compared["deviations"].gaps, *compared["covariances"].gaps) <= 2e-4


def test_su_exact_limits():
    first, *others = (su.limits("12", index, "exact") for index in range(3))
    assert max(first.gaps[0], *(gap for other in others for gap in other.gaps)) <= 0.01
    assert first.values[1] == pytest.approx(64.685, abs=5e-4)
    assert su.limits("15", 1, "exact").values == pytest.approx((0.7384, 3.4390), abs=5e-5)
    assert su.limits("12", 0, "wald").values == pytest.approx((0, 11.46), abs=5e-3)
    assert su.limits("12", 0, "bayes").values == pytest.approx((1.33, 15.53), abs=5e-3)


def test_lindley_fails_on_the_shasta_data():
    with pytest.warns(RuntimeWarning, match="gives 0.287 for 0.55"):
        found = fisher.shasta().bayes_estimates((2, 1))["squared_error"]
    assert (found["exact"], found["lindley_mle"]) == pytest.approx((0.550, 0.287), abs=5e-4)


@pytest.mark.parametrize(("last", "statistic", "chance"), [("13", 3.4599, 0.177), ("15", 3.2871, 0.193)])
def test_su_likelihood_ratio(last, statistic, chance):
    test = su.result_of(last).equal_means_test(resamples=99)
    assert test.statistic == pytest.approx(statistic, abs=5e-5)
    assert test.details["chi_square_p_value"] == pytest.approx(chance, abs=5e-4)


@pytest.mark.parametrize(
    ("table", "rule", "row"), [("5.1", "min", 0), ("5.1", "min", 11), ("4.1", "max", 17)]
)
def test_su_simulation_averages(table, rule, row):
    line = lines_of(su.STUDY[table])[row]
    exact, ours = su.exact_moments(rule, line), su.simulated(rule, line, rule, 100_000)
    assert ours.errors(exact).max() < 3.5
    assert ours.printed_errors(line, exact).max() < 3.5


def test_su_type2_hybrid_averages_fit_a_stricter_condition():
    line = lines_of(su.STUDY["4.1"])[5]
    exact = su.exact_moments("max", line)
    ours, early = (su.simulated("max", line, kept_by, 100_000) for kept_by in ("max", "min"))
    assert ours.errors(exact).max() < 3.5 < ours.printed_errors(line, exact).max()
    assert early.printed_errors(line, early.figures).max() < 3.5


@pytest.mark.parametrize("index", range(4))
def test_han_exact_limits(index):
    assert max(risks.han_limits("5.12", index).gaps) <= 0.01
    compared = risks.han_limits("4.12", index)
    assert list(compared.values) == pytest.approx(compared.numbers, rel=0.01)


def test_cho_limits_are_wald_limits_on_the_log_scale():
    compared = [risks.cho_limits(*row) for row in risks.CHO]
    gaps = [gap for row in compared for gap in row.gaps]
    del gaps[8]  # The fifth row repeats the lower limit of the first.
    assert max(gaps) <= 0.005
    assert compared[4].numbers[0] == compared[0].numbers[0]


def test_the_page_shows_the_chosen_rows_of_a_long_table():
    table = "| table | mean |\n| --- | --- |\n| 4.12 | a |\n| 4.120 | b |\n| 5.12 | c |"
    assert script.excerpt("han", table) == "| table | mean |\n| --- | --- |\n| 4.12 | a |"
    assert script.excerpt("fisher", table) == table


def test_the_page_has_its_tables_and_the_quick_ones_are_current():
    page = script.PAGE.read_text("utf-8")
    assert all(f"<!-- {name} -->\n|" in page for name in script.TABLES.keys() - script.OFF_THE_PAGE)
    for name in ("su-progressive", "han", "fisher"):
        assert script.with_table(page, name, script.TABLES[name]()) == page, "run the script with --update"

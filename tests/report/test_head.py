"""What a report and a notebook say first, and the digits that they show."""

import re
from decimal import Decimal
from html import unescape

import pandas as pd
import pytest
from folders import CASES

from exactlife import Plan, fit
from exactlife._cli import main
from exactlife._report.digits import brief, shortened

TIMES = [4, 9, 11, 18, 27, 38]
QUOTE = "For a demonstration, quote the unconditional lower limit"


def case(name, **changes):
    return fit(Plan.load(CASES / name / "plan.toml").to_dict() | changes, CASES / name / "data.csv")


def words(html):
    spaced = re.sub(r"</t[dh]>", " ", re.sub(r"<(style|svg|math)\b.*?</\1>", "", html, flags=re.S))
    return " ".join(unescape(re.sub(r"<[^>]*>", "", spaced)).split())


def head(html):
    return words(html.partition("<header>")[2].partition("</header>")[0])


@pytest.fixture
def page(tmp_path):
    def write(result, *level, **options):
        result.report(tmp_path / "page.html", *level, resamples=200, **options)
        return (tmp_path / "page.html").read_text("utf-8")

    return write


@pytest.fixture
def command(tmp_path):
    def run(times, flags):
        (tmp_path / "data.csv").write_text("\n".join(["time", *map(str, times)]))
        assert (
            main(["fit", str(tmp_path / "data.csv"), *flags.split(), "--report", str(tmp_path / "a.html")])
            == 0
        )
        return (tmp_path / "a.html").read_text("utf-8")

    return run


@pytest.fixture(scope="module")
def burn_in():
    return fit(Plan(units=10, stop=50), TIMES)


def test_the_answer_and_the_pictures_come_before_the_folded_rest(burn_in, page):
    html = page(burn_in)
    assert head(html).startswith(
        "With 95% confidence, the mean life is between 25.74 and 127.0. The estimate is 51.17. The promise. "
        "These limits are exact: given a failure, the method covers the true value in 95% of tests"
    )
    shown, _, folded = html.partition("<details>")
    assert (shown.count("<svg"), "<table" in shown, "<math" in shown) == (3, False, False)
    assert "bootstrap-t" in folded and "<math" in folded and "<details open" not in html
    assert not re.search(r"\d\.\d{5}", words(html))


def test_the_limit_for_a_demonstration_is_at_the_head(command):
    flags = "--units 150 --stop 1000 --side lower --level 0.6 --time-unit hours --rate-unit fit"
    html = command([168], flags + " --method exact")
    assert "given a failure, the mean life is at least 113005 hours." in head(html)
    assert f"{QUOTE}: with 60% confidence, the mean life is at least 80999 hours." in head(html)
    assert "failure rate in FIT 6704 at most 8849 at most 12346" in head(html)
    assert "80999.03" not in html


def test_it_is_there_whichever_method_leads(command):
    text = head(command([168], "--units 150 --stop 1000 --side lower --level 0.6 --method wald,exact"))
    assert text.startswith("With about 60% confidence")
    assert "with 60% confidence, the mean life is at least 80999." in text


@pytest.mark.parametrize(
    ("make", "phrases"),
    [
        (
            lambda: fit(Plan(units=10, stop=50), []),
            ["at least 135.5, with no upper limit", "at least 95% of"],
        ),
        (
            lambda: fit(Plan(units=10, stop=50), [49.5]),
            [
                "95% confidence, the mean life is at least 134.2,",
                "unconditional lower limit",
                "interval is empty",
            ],
        ),
        (
            lambda: fit(exposure=24600, failures=6, time_unit="hours"),
            ["11172 hours", "at least 95% of tests"],
        ),
        (lambda: fit(Plan(units={"A": 6}), TIMES), ["value in 95% of tests", "exponential lives"]),
        (lambda: fit(Plan(units=10, stop=50, shape=2), TIMES), ["the scale is", "assumes Weibull lives"]),
        (lambda: fit(Plan(units=10, stop=50, threshold=True), TIMES), ["For threshold, ", "at least 95% of"]),
        (lambda: case("stress-strength"), ["the reliability is between", "assumes the model"]),
    ],
)
def test_a_notebook_says_what_each_kind_of_result_promises(make, phrases):
    text = words(make()._repr_html_().partition("<details")[0])
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize(
    "make",
    [
        lambda: case("step-stress-type2"),
        lambda: case("load-sharing-type1", observe="systems"),
        lambda: case("stress-strength", scale="fit"),
        lambda: fit(None, pd.DataFrame({"time": [1, 2, 3, 5], "status": ["F", "S", "F", "S"]})),
    ],
)
def test_limits_with_no_proved_coverage_are_never_called_exact(make):
    text = words(make()._repr_html_()).partition("The test.")[0]
    assert "approximate" in text and "exact" not in text


@pytest.mark.parametrize(
    ("method", "opening", "promise"),
    [
        ("wald", "With about 95% confidence, the mean life is between 10.23", "approximate (method: wald)"),
        ("bayes", "With 95% posterior probability", "make no promise"),
        ("anytime", "With at least 95% confidence, the mean life is between 18.70 and 342.5", "guaranteed"),
        ("simulated", "With about 95% confidence", "simulated, so they are approximate"),
    ],
)
def test_the_method_that_is_named_first_leads(method, opening, promise, burn_in, page):
    html = page(burn_in, method=[method, "log-wald"])
    assert head(html).startswith(opening) and promise in head(html) and "exact" not in head(html)
    assert html.count("<details open") == 1


def test_what_was_given_or_proved_is_not_rounded(command, capsys):
    flags = "--units 10 --stop 50.123456 --level 0.9,0.999995 --mean 30.123456 --certify --method exact"
    text = words(command(TIMES, flags))
    enclosures = re.findall(r"\d+\.\d{9,}", capsys.readouterr().out.partition("Proved enclosures")[2][:400])
    kept = ["50.123456", "99.9995%", "30.123456", *enclosures[:4]]
    assert len(kept) == 7 and [number for number in kept if number not in text] == []


def test_guaranteed_limits_are_not_called_approximate(page):
    sheet = pd.DataFrame({"time": [1, 2, 3, 5], "status": ["F", "S", "F", "S"]})
    text = head(page(fit(None, sheet), method="anytime"))
    assert "guaranteed" in text and "approximate" not in text


def test_no_latex_is_left_in_the_formulas(page):
    html = page(fit(Plan(units=10, stop="min(failure(8), 50)"), TIMES), method="exact")
    assert "<mtable" in html and not re.findall(r"\\|\dex\]", re.sub("<[^>]*>", "", html))


def test_digits_in_the_library_act_as_the_flag(burn_in, page):
    assert "between 26 and 1.3e+2. The estimate is 51." in head(page(burn_in, method="exact", digits=2))
    assert "between 25.736286504683506055 and" in head(page(burn_in, method="exact", digits=20))


@pytest.mark.parametrize(
    ("number", "text"),
    [
        ("127.0208379", "127.0"),
        ("80999.03480", "80999"),
        ("9999.700000", "10000"),
        ("3254919.633", "3.255e+6"),
        ("0.9999612345", "0.999961"),
        ("1.13E+5", "1.13e+5"),
        ("8.4", "8.4"),
        ("Infinity", "∞"),
    ],
)
def test_a_number_neither_gains_digits_nor_loses_its_meaning(number, text):
    assert brief(Decimal(number)) == text


def test_close_limits_stay_apart():
    interval = {"side": "two-sided", "lower": Decimal("1000.212345"), "upper": Decimal("1000.434567")}
    summary = {"parameters": [{"estimate": Decimal("1000.323456"), "intervals": [interval]}], "notes": []}
    (short,) = shortened(summary, None)["parameters"]
    found = short["intervals"][0]["lower"], short["estimate"], short["intervals"][0]["upper"]
    assert list(map(str, found)) == ["1000.21", "1000.32", "1000.43"]

"""A demonstration test as text, HTML or JSON."""

import textwrap
from decimal import Decimal
from html import escape

from exactlife._base.errors import LimitError
from exactlife._base.numbers import DEFAULT_DIGITS, show
from exactlife._base.table import Table, table_text
from exactlife._demonstration.outcome import Outcome
from exactlife._plan.wording import counted, lifetime_words, plan_words
from exactlife._report.summary import plain, summary_json
from exactlife._report.tables import list_html, notebook_block, paragraph, table_html

_WIDTH, _DIGITS = 100, 4


def outcome_text(outcome: Outcome) -> str:
    """Return the answer, the test in words, the table and the notes."""
    answer, *words = (textwrap.fill(part, _WIDTH) for part in _paragraphs(outcome))
    notes = (textwrap.fill(f"- {note}", _WIDTH, subsequent_indent="  ") for note in _notes(outcome))
    return "\n\n".join([answer, *words, table_text(_table(outcome)), "\n".join(notes)])


def outcome_html(outcome: Outcome) -> str:
    """Return the same for a notebook."""
    answer, *words = _paragraphs(outcome)
    parts = paragraph(" ".join(words)), table_html(_table(outcome)), list_html(_notes(outcome))
    return notebook_block(f"<p><b>{escape(answer)}</b></p>", *parts)


def outcome_json(outcome: Outcome) -> str:
    """Return every figure. One that is too much work, or has no good mean to refer to, is null."""
    good = outcome.good_mean
    content = {
        "solved": dict.fromkeys(outcome.solved, outcome._written),
        "failures": outcome.failures,
        "mean": _as_typed(outcome.mean),
        "level": _as_typed(outcome.level),
        "good_mean": _as_typed(good) if good and outcome._good_given else good,
        "consumer_risk": outcome.consumer_risk,
        "producer_risk": outcome.producer_risk,
        **_expected(outcome, outcome.mean),
        "at_good_mean": good and _expected(outcome, good),
        "operating_characteristic": [{"mean": mean, "pass_chance": p} for mean, p in outcome._curve()],
        "design": _paragraphs(outcome)[1:],
        "notes": _notes(outcome),
    }
    figures = {key: plain(value, DEFAULT_DIGITS) for key, value in content.items()}
    return summary_json({"format": 1, "plan": outcome.plan.to_dict(), **figures})


def _as_typed(value: float) -> Decimal:
    return Decimal(show(value))


def answer_words(outcome: Outcome) -> str:
    """Return the open name with its value."""
    (name,), value = outcome.solved, outcome._written
    return f"{name} = {value if isinstance(value, int) else show(value, outcome._found.digits)}"


def rule_words(outcome: Outcome) -> str:
    """Return what a test must have to pass."""
    event = "move" if _counts_moves(outcome) else "failure"
    return f"at most {counted(outcome.failures, event)}" if outcome.failures else f"no {event}"


def _counts_moves(outcome: Outcome) -> bool:
    return outcome._trial.experiment.hazards.unit.working > 1


def _paragraphs(outcome: Outcome) -> list[str]:
    plan = outcome.plan
    where = " at the use stress" * (plan.use_stress is not None) + " in use" * bool(plan.acceleration)
    subject = "that the moves have a mean" if _counts_moves(outcome) else "a mean life"
    promise = (
        f"The test is passed with {rule_words(outcome)}. That shows {subject} of at least "
        f"{show(outcome.mean)}{where}, with {show(100 * outcome.level)}% confidence."
    )
    return [answer_words(outcome), " ".join([*plan_words(plan), *lifetime_words(plan)]), promise]


def _table(outcome: Outcome) -> Table:
    cases = [("required", outcome.mean, "consumer's", outcome.consumer_risk)]
    if outcome.good_mean and outcome.producer_risk is not None:
        cases.append(("good", outcome.good_mean, "producer's", outcome.producer_risk))
    rows = [
        [
            name,
            _cell(mean) if name == "good" and not outcome._good_given else show(mean),
            percent(outcome.pass_chance(mean)),
            f"{whose} {percent(risk)}",
            *map(_cell, _expected(outcome, mean).values()),
        ]
        for name, mean, whose, risk in cases
    ]
    header = ["product", "true mean", "passes", "risk", "expected duration", "expected failures"]
    return Table("What to expect", header, rows)


def percent(chance: float) -> str:
    """Return a chance to four digits."""
    return f"{show(100 * chance, _DIGITS) if chance else 0}%"


def _cell(value: float | None) -> str:
    return "not available" if value is None else show(value, max(_DIGITS, min(len(str(int(value))), 10)))


def _expected(outcome: Outcome, mean: float) -> dict[str, float | None]:
    keys = ("expected_duration", "expected_failures")
    try:
        return dict(zip(keys, outcome._trial.expected(mean), strict=True))
    except LimitError:
        return dict.fromkeys(keys)


def _notes(outcome: Outcome) -> list[str]:
    plan, trial = outcome.plan, outcome._trial
    notes = [
        "The consumer's risk is the chance to pass at the required mean, and the producer's risk is the "
        "chance not to pass at the good one."
    ]
    if outcome.good_mean and not outcome._good_given:
        notes.append(
            f"The good mean here is the one that passes {show(100 * outcome.level)}% of tests. Give your own "
            "with --good-mean, and add --power to choose the failures too."
        )
    if plan.shape:
        scale = show(trial.scale(outcome.mean), DEFAULT_DIGITS)
        notes.append(f"Every mean here is the mean life. The required one has the Weibull scale {scale}.")
    if _counts_moves(outcome):
        notes.append(
            "Every move of a unit counts towards --failures and the expected failures, but a stop rule "
            "counts failed units. The mean is the one that the moves name, not that of a unit's whole life."
        )
    if outcome._found.digits < DEFAULT_DIGITS:
        notes.append("The risk hardly depends on this time, so fewer than ten of its digits are given.")
    return notes

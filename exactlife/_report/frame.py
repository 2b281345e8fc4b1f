"""Results as pandas data frames."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from exactlife._base.errors import ExactlifeError
from exactlife._inference.answers import Interval
from exactlife._inference.results import Result

if TYPE_CHECKING:
    import pandas


def frame_of(rows: Sequence[Mapping[str, object]]) -> "pandas.DataFrame":
    """Return a data frame with a row for each mapping."""
    try:
        import pandas
    except ImportError:
        raise ExactlifeError("a data frame needs pandas; install it with: pip install pandas") from None
    return pandas.DataFrame(rows)


def result_frame(result: Result, intervals: Sequence[Interval]) -> "pandas.DataFrame":
    """Return a row for each interval, beside its parameter's estimate."""
    parameters = {parameter.name: parameter for parameter in result.parameters}
    rows = []
    for interval in intervals:
        parameter = parameters[interval.parameter]
        rows.append(
            {"parameter": parameter.name}
            | {name: getattr(parameter, name) for name in ("failures", "exposure", "estimate")}
            | {
                name: getattr(interval, name)
                for name in ("method", "level", "side", "lower", "upper", "exact")
            }
            | {
                name: error
                for name, error in interval.details.items()
                if name in ("lower_error", "upper_error")
            }
            | {"notes": " ".join(interval.notes)}
        )
    return frame_of(rows)

"""The plan-specific source code of a generated module: the function `theorem`, and any that it calls.

`theorem` checks the sizes and times, and returns a `Law` of derive/helpers with the functions that give each
estimate's mixture and each test's duration. Those are the page's own sums if it has explicit ones. Otherwise
they come from a transform, the joint generating function of the failure counts and Laplace transform of the
times on test, which a `Recurrence` runs in an algebra of partial fractions.
"""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.code.equations import OF_WORK, indented
from exactlife.derive.code.expressions import ExpressionPrinter, identifier, tupled
from exactlife.derive.code.formatting import WIDTH
from exactlife.derive.code.loops import LoopPrinter
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.module.explicit_code import ExplicitCode
from exactlife.derive.page.expected import expected_duration
from exactlife.derive.theory.nodes import Inverted, Length
from exactlife.derive.theory.theorem import Exchange, Transform


class _Code(NamedTuple):
    """The `lines` that define some functions, and the code of the `value` that a `Law` gets for them."""

    lines: list[str]
    value: str


class TheoremCode:
    """Writes the source of one plan's theorem, in which every sample size, count and time is an argument.

    `numbers` has the number of each equation on the plan's page, by its left side. If the caller
    `lowers_times`, they may be 0.
    """

    def __init__(
        self, formulas: PlanFormulas, numbers: Mapping[Expr, int], lowers_times: bool = False
    ) -> None:
        self._above_zero = "0 <=" if lowers_times else "0 <"
        self._formulas, self._numbers = formulas, numbers
        self._outline, self._censoring = formulas.outline, formulas.outline.censoring
        self._theorem = formulas.theorem
        self._explicit = ExplicitCode(formulas, numbers)
        # Counts come first, then lists, then times.
        self._arguments = sorted(
            self._outline.arguments, key=lambda s: (bool(s.is_positive), not s.is_integer, s.name)
        )
        self._code = ExpressionPrinter(self._theorem.joint, self._outline.notation, self._arguments).code
        self._in_algebra: dict[Transform, str] = {}  # The transforms that the algebra runs, with their names.
        if not formulas.mixtures:
            self._in_algebra = {one: f"transform_{j + 1}" for j, one in self._theorem.marginals.items()}
            self._in_algebra[self._theorem.joint] = "transform"
        for test, (equations, is_recurrence) in enumerate(formulas.durations):
            if is_recurrence and (self._in_algebra or _is_timed(equations)):
                self._in_algebra[equations] = self._explicit.duration_name(test)

    def source(self) -> str:
        """Return the source of `theorem`, and of the transforms that it needs."""
        mixtures, durations = self._mixtures(), self._durations()
        functions = [*mixtures.lines, *durations.lines]
        fields = ["work", "PARAMETERS", "times", mixtures.value, durations.value]
        if len(self._outline.notation.means) > 1 or self._is_open_ended:
            outcomes = self._outcomes()
            functions += outcomes.lines
            fields += [f"outcomes={outcomes.value}"] if len(self._outline.notation.means) > 1 else []
        fields += self._renewal_fields()
        functions = [*self._explicit.shared(), *functions]
        used = [word for word in OF_WORK if re.search(rf"(?<![\w.]){word}\(|@{word}", "\n".join(functions))]
        names = [identifier(name) for name in (*self._outline.plan.parts.open_names, *self._outline.numbers)]
        law_classes = self._law_classes()
        body = [
            '"""Return the law at these sizes and times, if the theorem holds for them."""',
            *self._argument_statements(),
            *self._validity_statements(),
            *([f"{', '.join(used)} = {', '.join(f'work.{word}' for word in used)}"] if used else []),
            *functions,
            f"times = {tupled(identifier(symbol.name) for symbol in self._arguments if symbol.is_positive)}",
            *self._recurrence_statements(),
            f"return {'PlanLaw' if len(law_classes) > 1 else law_classes[0]}({', '.join(fields)})",
        ]
        theorem = "\n".join([f"def theorem({', '.join(['work', *names])}):", *indented(body)])
        return "\n".join([*map(self._transform_function, self._in_algebra), theorem])

    def joined_class(self) -> str:
        """Return the source of a class that joins several of the helpers', if this plan needs one."""
        bases = self._law_classes()
        if len(bases) == 1:
            return ""
        return f'@dataclass\nclass PlanLaw({", ".join(bases)}):\n    """All of those at once."""'

    def helpers(self, source: str) -> list[str]:
        """Return the files of derive/helpers that a module with this `source` of its theorem needs."""
        wanted = {
            "gammas": "TwoGammas(" in source,
            "several": len(self._outline.notation.means) > 1,
            "atoms": self._formulas.may_have_atoms,
            "renewal": self._censoring.replacement,
            "terms": self._in_algebra,
            "recurrence": self._in_algebra,
            "timed": any(map(_is_timed, self._in_algebra)),
            "counts": "removal(" in source or "moved(" in source,
        }
        return ["numbers", "work", "mixture", "law", *(name for name in wanted if wanted[name])]

    def _law_classes(self) -> list[str]:
        """Return the helpers' subclasses of `Law` that the plan needs, or else that class."""
        wanted = {
            "RenewalLaw": self._censoring.replacement,
            "AtomicLaw": self._formulas.may_have_atoms,
            "JointLaw": len(self._outline.notation.means) > 1,
        }
        return [name for name in wanted if wanted[name]] or ["Law"]

    def _mixtures(self) -> _Code:
        """Return the functions that yield each estimate's components."""
        means = range(len(self._outline.notation.means))
        if self._formulas.mixtures:
            lines = [line for j in self._formulas.mixtures for line in self._explicit.mixture(j)]
            return _Code(lines, f"[{', '.join(map(self._explicit.mixture_call, means))}]")
        if self._theorem.exchanges:
            printed = [
                self._printed(self._theorem.transform_of(one.parameter), one)
                for one in self._theorem.exchanges
            ]
            return _Code(
                [], f"[{', '.join(f'partial(recurrence.mixture, {printed[j]}, {j})' for j in means)}]"
            )
        return _Code([], f"[partial(recurrence.mixture, joint, j_) for j_ in range({len(means)})]")

    def _outcomes(self) -> _Code:
        """Return the function that yields the joint transform's coefficients."""
        if self._formulas.mixtures:
            return _Code(self._explicit.outcomes(), "outcomes")
        return _Code([], "partial(recurrence.outcomes, joint)")

    def _durations(self) -> _Code:
        """Return the functions that give the terms of each test's expected duration."""
        lines, values = [], []
        for test, (equations, _) in enumerate(self._formulas.durations):
            if equations in self._in_algebra:
                values.append(f"partial(recurrence.value, {self._printed(equations)})")
            else:
                lines += self._explicit.duration(test)
                values.append(self._explicit.duration_name(test))
        return _Code(lines, f"[{', '.join(values)}]")

    def _recurrence_statements(self) -> list[str]:
        """Return the statements that set up the algebra, if the module has one."""
        if not self._in_algebra:
            return []
        fields = ["work", "times", f"required={tuple(self._outline.required)}"]
        if self._scale() > 1:
            fields.append(f"scale={self._scale()}")
        if any(map(_is_timed, self._in_algebra)):
            fields.append("algebra=TimedAlgebra")
        joint = [] if self._formulas.mixtures else [f"joint = {self._printed(self._theorem.joint)}"]
        return [f"recurrence = Recurrence({', '.join(fields)})", *joint]

    def _transform_function(self, transform: Transform) -> str:
        """Return the source of a transform's function for the algebra."""
        printed = [one.call for one in transform.definitions if one.call in self._numbers]
        numbers = {call.func: self._numbers[call] for call in printed}
        doc = "Return the transform" if transform.switched else "Return the joint transform"
        for j, marginal in self._theorem.marginals.items():
            doc += f", expanded in the rate of PARAMETERS[{j}]" if marginal == transform else ""
        for test, (equations, _) in enumerate(self._formulas.durations):
            if equations == transform:
                numbers[transform.whole.func] = self._numbers[expected_duration(self._formulas, test)]
                doc = "Return the expected duration, given the true rates"
        printer = LoopPrinter(ExpressionPrinter(transform, self._outline.notation, self._arguments), numbers)
        return printer.function(self._in_algebra[transform], f"{doc}.", self._arguments)

    def _printed(self, transform: Transform, exchange: Exchange | None = None) -> str:
        """Return the source of a `PrintedTransform`, with means and group sizes permuted by `exchange`."""
        means = exchange.means if exchange else tuple(range(len(self._outline.notation.means)))
        swapped = dict(exchange.sizes(self._outline.sizes)) if exchange else {}
        arguments = tupled(identifier(swapped.get(symbol, symbol).name) for symbol in self._arguments)
        switched = ", switched=True" if transform.switched else ""
        return f"PrintedTransform({self._in_algebra[transform]}, {means!r}, {arguments}{switched})"

    def _argument_statements(self) -> list[str]:
        """Return statements that convert each argument to an exact number, and compute derived values."""
        never_zero = {*self._censoring.units, *self._censoring.counts()}
        lines = []
        for name, symbol in self._outline.symbols.items():
            variable = identifier(name)
            if symbol.is_integer:
                least = 1 if name in never_zero else 0
                lines.append(f'{variable} = whole_number({variable}, "{name}", {least})')
            elif symbol.is_positive:  # A time.
                lines.append(f'{variable} = exact_number({variable}, "{name}")')
            else:  # The list of units withdrawn at each failure.
                lines += [
                    f"if np.ndim({variable}) != 1:",
                    f'    raise ValueError("{name} must be a list of whole numbers")',
                    f'{variable} = tuple(whole_number(entry, "each of {name}", 0) for entry in {variable})',
                ]
        for symbol, value in self._outline.formulas.items():
            lines.append(f"{identifier(symbol.name)} = {self._code(value)}")
        return lines

    def _validity_statements(self) -> list[str]:
        """Return an `if` statement that raises unless the values meet the theorem's assumptions."""
        outline, censoring = self._outline, self._censoring
        conditions = []
        chains = self._formulas.rising_times()
        chains += [[time] for time in outline.times if not any(time in chain for chain in chains)]
        boundaries = set(censoring.accept), set(censoring.reject) - {0}
        for chain in chains:  # Under other rules, it can matter which of two equal times is taken first.
            sign = " <= " if outline.has_only_staircases or set(chain) in boundaries else " < "
            conditions.append(
                f"{self._above_zero} {sign.join(identifier(str(time)) for time in chain)} < inf"
            )
        if censoring.removals:
            removals = identifier(outline.removals.name)
            used = f"sum({removals})" if censoring.replacement else f"sum({removals}) + len({removals})"
            sign = "==" if any(value.has(Length) for value in outline.derived.values()) else "<="
            conditions += [f"{used} {sign} {self._code(test.size)}" for test in outline.tests]
        conditions += map(self._code, self._formulas.count_assumptions)
        if not conditions:
            return []
        stated = " and ".join(dict.fromkeys(conditions))
        pieces = textwrap.wrap(f"the theorem needs {stated}", WIDTH - 16, drop_whitespace=False)
        return [f"if not ({stated}):", f"    raise BeyondSumsError({' '.join(map(repr, pieces))})"]

    def _scale(self) -> int:
        """Return a common denominator of the known factors of the rates, stress levels' factors included."""
        moves = [move for group in self._outline.hazards.moves for level in group for move in level]
        of_moves = math.lcm(*(move.factor.denominator for move in moves))
        of_levels = math.lcm(*(factor.denominator for factor in self._outline.notation.hazards.by_level))
        return of_moves * of_levels

    @property
    def _is_open_ended(self) -> bool:
        """Whether the sums must run on until the tests that they cover are likely enough."""
        in_phases = self._theorem.form != "paths" and all(phased.phases for phased in self._formulas.tests)
        return not in_phases and any(test.is_open_ended for test in self._outline.tests)

    def _renewal_fields(self) -> list[str]:
        """Return the source of the arguments by which a `RenewalLaw` cuts off its sums over the failures."""
        outline = self._outline
        unbounded = [test for test in outline.tests if test.is_unbounded]
        if not unbounded:
            return []
        times = list(map(outline.symbol, outline.times))
        longest = sp.Max(*times, evaluate=False) if len(times) > 1 else sp.Add(*times)
        longest += sp.Add(*(outline.symbol(delay) for test in unbounded for delay in test.delays))
        speed = sp.Add(*outline.sizes) * sp.Rational(outline.notation.hazards.greatest_exposure_rate)
        if self._censoring.exposure_clock:
            speed = len(outline.tests)
        printer = ExpressionPrinter(self._theorem.joint, outline.notation, [])
        fields = [f"exposure={printer.code(speed * longest)}"]
        if self._is_open_ended and self._formulas.mixtures:
            return [*fields, "ended=partial(chances, work, outcomes)"]
        return [*fields, "ended=partial(recurrence.value, joint)"] if self._is_open_ended else fields


def _is_timed(transform: Transform) -> bool:
    """Return whether some equations invert a Laplace transform in time."""
    return any(one.value.has(Inverted) for one in transform.definitions)

"""The source code of a theorem's explicit parts in a generated module: its mixtures, outcomes and durations.

Each equation of the page becomes a function under a comment with its number, and each sum of a mixture a loop
that yields its components. The functions are nested in `theorem`, whose arguments are the sizes and times. A
twin is a mean whose law is another's with some symbols exchanged. `Component` is a class of derive/helpers.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.code.equations import EquationPrinter, indented
from exactlife.derive.code.expressions import identifier, tupled
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.expected import expected_duration
from exactlife.derive.page.limits import overall_tail
from exactlife.derive.page.theorems import density_of, mgf_of, tail_of
from exactlife.derive.theory.mixture import Components
from exactlife.derive.theory.summands import outcomes_of
from exactlife.derive.theory.theorem import Definition


class ExplicitCode:
    """Writes the functions of one plan. `numbers` has the number of each equation on its page.

    `shared` collects the equations that hold no rate, which several of those functions may call.
    """

    def __init__(self, formulas: PlanFormulas, numbers: Mapping[Expr, int]) -> None:
        self._formulas, self._notation = formulas, formulas.notation
        self._numbers = numbers
        self._joint = formulas.transforms[-1]
        self._shared: set[Definition] = set()
        self._several = len(self._notation.means) > 1

    def shared(self) -> list[str]:
        """Return the lines of the equations that the functions written so far have in common."""
        printer = self._printer(())
        return [
            line for one in self._joint.definitions if one in self._shared for line in printer.definition(one)
        ]

    def mixture(self, parameter: int) -> list[str]:
        """Return the lines of the function that yields the components of one mean's estimate."""
        formulas, notation = self._formulas, self._notation
        mixture, label = formulas.mixtures[parameter], notation.label(parameter)
        printer = self._printer(mixture.definitions)
        cited = [self._numbers[left(formulas, label)] for left in (mgf_of, density_of, tail_of)]
        doc = "Yield the components of equations ({}), ({}) and ({})".format(*cited)
        if overall_tail(formulas, label) in self._numbers:
            doc += f", and those that only ({self._numbers[overall_tail(formulas, label)]}) has"
        loops = [line for one in mixture.sums for line in self._yielding(printer, one)]
        used = sp.Tuple(*((one.range, one.count, one.shift, one.weight, one.gammas) for one in mixture.sums))
        arguments = [*notation.means, *(notation.needs if self._several else ()), *self._swapped_sizes()]
        return self._function(self._name("mixture", parameter), arguments, doc, printer, used, loops)

    def mixture_call(self, parameter: int) -> str:
        """Return the code of a function of the means and their `needs` that yields one's components."""
        notation, twin = self._notation, self._formulas.twins.get(parameter)
        original = twin.parameter if twin else parameter
        function = self._name("mixture", original)
        if any(len(one.gammas) > 1 for one in self._formulas.mixtures[original].sums):
            function = f"partial(convolved, work, {function})"
        if not (twin or self._swapped_sizes()):
            return function
        order = twin.means if twin else range(len(notation.means))
        sizes = dict(twin.sizes(self._formulas.outline.sizes)) if twin else {}
        passed = [f"given[{j}]" for j in (*order, *(len(notation.means) + j for j in order))]
        passed += [identifier(size.xreplace(sizes).name) for size in self._swapped_sizes()]
        return f"lambda *given: {function}({', '.join(passed)})"

    def outcomes(self) -> list[str]:
        """Return the lines of the function that yields the transform's coefficient at each set of counts."""
        joint = self._joint
        kept = {one.call.func for one in joint.definitions if not joint.depends(one.call, set(joint.weights))}
        outcomes = outcomes_of(self._formulas.outline, joint, kept)
        printer = self._printer(())
        loops = []
        for one in outcomes:
            steps, factors = sp.sift(
                sp.Mul.make_args(one.value), lambda f: isinstance(f, sp.Heaviside), binary=True
            )
            statement = f"yield {tupled(map(printer.code, one.counts))}, {printer.code(sp.Mul(*factors))}"
            loops += printer.loops(one.indices, steps, [statement])
        used = sp.Tuple(*((one.counts, one.value, one.indices) for one in outcomes))
        doc = f"Yield each mean's failures, and their coefficient in equation ({self._numbers[joint.whole]})"
        return self._function("outcomes", self._notation.discounts, doc, printer, used, loops)

    def duration(self, test: int) -> list[str]:
        """Return the lines of the function that yields the terms of a test's expected duration."""
        notation = self._notation
        equations = self._formulas.durations[test].equations
        *parts, whole = equations.given(notation.at_true_rates).given(notation.in_means).definitions
        printer = self._printer(parts)
        number = self._numbers[expected_duration(self._formulas, test)]
        doc = f"Yield the terms of equation ({number}), the expected duration"
        body = printer.yielding(whole.value)
        return self._function(self.duration_name(test), notation.means, doc, printer, whole.value, body)

    def duration_name(self, test: int) -> str:
        return f"duration_{test + 1}" if len(self._formulas.durations) > 1 else "duration"

    def _name(self, stem: str, parameter: int) -> str:
        return f"{stem}_{parameter + 1}" if self._several else stem

    def _swapped_sizes(self) -> list[Expr]:
        """Return the groups' sizes if some twins exchange them, so that they must be arguments."""
        sizes = self._formulas.outline.sizes
        swaps = (old != new for twin in self._formulas.twins.values() for old, new in twin.sizes(sizes))
        return list(dict.fromkeys(sizes)) if any(swaps) else []

    def _printer(self, further: Sequence[Definition]) -> EquationPrinter:
        return EquationPrinter([*self._joint.definitions, *further], self._notation, self._numbers)

    def _function(
        self,
        name: str,
        arguments: Sequence[Expr],
        doc: str,
        printer: EquationPrinter,
        used: Expr,
        body: list[str],
    ) -> list[str]:
        """Return the lines of a function, with the equations that its `used` formulas call."""
        needed = printer.transform.needed_by(used)
        constant = self._joint.constant_functions
        self._shared |= {one for one in needed if one.call.func in constant}
        with_rates = [one for one in needed if one.call.func not in constant]
        symbols = sp.Tuple(used, *(one.value for one in with_rates)).free_symbols
        pairs = zip(self._notation.rates, self._notation.means, strict=True)
        rates = [
            f"{printer.code(rate)} = 1 / {printer.code(mean)}" for rate, mean in pairs if rate in symbols
        ]
        definitions = (line for one in with_rates for line in printer.definition(one))
        head = f"def {name}({', '.join(map(printer.code, arguments))}):"
        return [head, *indented([f'"""{doc}."""', *rates, *definitions, *body])]

    def _yielding(self, printer: EquationPrinter, one: Components) -> list[str]:
        """Return the loops that yield the components of one sum."""
        conditions = [step for step in sp.Mul.make_args(one.range.condition) if step != 1]
        conditions += [sp.Ge(count, least, evaluate=False) for least, count in one.requirements]
        parts = list(map(printer.code, (one.weight, one.count, one.shift)))
        if len(one.gammas) > 1:
            parts += (tupled(map(printer.code, gamma)) for gamma in one.gammas)
            statement = f"yield TwoGammas({', '.join(parts)})"
        else:
            parts += (printer.code(part) for gamma in one.gammas for part in gamma)
            statement = f"yield Component({', '.join(parts)})"
        return printer.loops(one.range.indices, conditions, [statement])

"""The printing methods that every model's derivation has: as text, Markdown and LaTeX."""

from collections.abc import Callable
from typing import NoReturn

from exactlife._base.errors import NotOffered
from exactlife._base.precision import locked
from exactlife._base.spelling import parameter_index
from exactlife._base.types import Expr
from exactlife._plan.plan import Plan
from exactlife.derive.typeset.document import Document, titled

Parameter = int | str


class Printed:
    """A derivation in print. `parameter`, a mean's index or name, leaves out the other means' estimates."""

    plan: Plan
    _document: Callable[
        [int | None], Document
    ]  # Set by a subclass. It takes a mean's index, or None for all.

    @locked
    def text(self, parameter: Parameter | None = None) -> str:
        """Return plain text."""
        return self.document(parameter).text()

    @locked
    def markdown(self, parameter: Parameter | None = None) -> str:
        """Return Markdown."""
        return self.document(parameter).markdown()

    @locked
    def latex(self, parameter: Parameter | None = None) -> str:
        """Return a whole LaTeX document."""
        return self.document(parameter).latex()

    @locked
    def sections(self, parameter: Parameter | None = None) -> list[tuple[str, str, list[str]]]:
        """Return (heading, plain sentences, lines of LaTeX). A long equation goes on in the next line."""
        return self.document(parameter).parts()

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"<derivation of {self.plan!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.plan,)

    def _repr_markdown_(self) -> str:
        """Return the Markdown that a notebook shows."""
        return self.markdown()

    @locked
    def _repr_latex_(self) -> str:
        """Return the LaTeX that a notebook shows."""
        return self.document().mathematics()

    @locked
    def document(self, parameter: Parameter | None = None) -> Document:
        """Return the sections, for other printers.

        :meta private:
        """
        return self._document(None if parameter is None else parameter_index(parameter, self.plan.parameters))


class Partial(Printed):
    """A derivation with fewer members than a `Derivation`. `_instead` says which it has."""

    _instead = "its estimates have no gamma mixture, so it has only `equations` and the members that print"

    def __getattr__(self, name: str) -> NoReturn:
        raise NotOffered(f"this plan's derivation has no {name}; {self._instead}")


class Equations(Partial):
    """The formulas of a model with no gamma mixture. `equations` holds SymPy equations by their titles."""

    @locked
    def __init__(self, plan: Plan, formulas: Callable[[Plan], dict[str, Expr]]) -> None:
        self.plan, self.equations = plan, formulas(plan)
        self._formulas = formulas
        self._document = lambda _: Document(titled(self.equations))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.plan, self._formulas)

"""What the formulas of a plan depend on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    """A unit model. Plans of one shape differ only in arguments, and share a generated module."""

    model: str
    causes: int
    levels: int

    @property
    def parameters(self) -> int:
        """The number of means of one group."""
        return 4 if self.model == "load-sharing" else self.causes * self.levels

    @property
    def conditions(self) -> int:
        """The number of conditions that a working unit can be in."""
        return 3 if self.model == "load-sharing" else 1

    @property
    def module_name(self) -> str:
        """The name of the generated module."""
        risks, steps = f"_{self.causes}_causes", f"_{self.levels}_levels"
        return self.model.replace("-", "_") + risks * (self.causes > 1) + steps * (self.levels > 1)

    def ends_unit(self, parameter: int) -> bool:
        """Return whether such a failure ends its unit. A system outlives its first component."""
        return self.model != "load-sharing" or parameter >= 2

    def level_of(self, parameter: int) -> int:
        """Return the stress level at which a parameter, of any group, acts."""
        return parameter % self.parameters * self.levels // self.parameters

"""A cap on work. Work is counted, not timed, so a request succeeds or fails alike on every machine."""


class UnresolvedError(Exception):
    """One route cannot reach the accuracy asked for. Another route may."""


class OverBudgetError(UnresolvedError):
    """It might with more work."""


class Budget:
    """Work left, in nominal seconds of one core."""

    def __init__(self, seconds: float) -> None:
        self.left = seconds

    def spend(self, seconds: float) -> None:
        """Charge for work that is about to be done."""
        self.left -= seconds
        if self.left < 0:
            raise OverBudgetError("it needs more work than the limit allows")

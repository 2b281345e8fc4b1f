"""A cap on work. Work is counted, not timed, so a request succeeds or fails alike on every machine."""


class UnresolvedError(Exception):
    """One route cannot reach the accuracy asked for within its budget. Another route may."""


class Budget:
    """Work left, in nominal seconds of one core."""

    def __init__(self, seconds: float) -> None:
        self.left = seconds

    def spend(self, seconds: float) -> None:
        """Charge for work that is about to be done."""
        self.left -= seconds
        if self.left < 0:
            raise UnresolvedError("it needs more work than the limit allows")

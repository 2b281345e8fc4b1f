"""The optimal step length of a step-stress test."""

from exactlife._design.result import design

__all__ = ["design"]

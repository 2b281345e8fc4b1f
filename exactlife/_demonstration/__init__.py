"""Demonstration tests: how long, or on how many units, a test must run to show a mean life."""

from exactlife._demonstration.result import demonstrate

__all__ = ["demonstrate"]

"""Reading users' data and checking them against the plan.

sources -> Table -> columns -> status readings -> records -> replay of the test -> Sample
"""

from exactlife._data.loading import load, read_data

__all__ = ["load", "read_data"]

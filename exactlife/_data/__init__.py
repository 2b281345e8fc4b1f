"""Reading users' data and checking them against the plan.

sources -> Table -> columns -> status readings -> records -> replay of the test -> Sample
"""

"""Reading users' data and checking them against the plan.

formats/ gives a table. reading.py reads it one way, with meaning/. doubts/ looks for a second reading, and
loading.py asks if that gives another answer.
"""

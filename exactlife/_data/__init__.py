"""Reading users' data and checking them against the plan.

formats/ gives a table. reading.py reads it one way, with meaning/. doubts/ proposes other roles for the
columns, and search.py asks if they give another answer.
"""

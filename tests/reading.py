"""Reading data in tests that do not need the plan in force."""

from exactlife._data import load


def read_data(plan, data, /, **options):
    return load(plan, data, **options)[1]

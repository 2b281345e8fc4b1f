"""Reading data in tests that need the sample and no fit."""

from exactlife._data.layouts import layout_of
from exactlife._data.loading import load as load_as
from exactlife._data.options import checked_options
from exactlife._models.stress_strength import sample as strength
from exactlife._models.systems import sample as systems

LAYOUTS = {"stress_strength": strength.LAYOUT, "systems": systems.LAYOUT}


def load(plan, data, /, **options):
    layout = LAYOUTS.get(plan and plan._model.folder) or layout_of(plan)
    return load_as(plan, data, layout, checked_options(options))


def read_data(plan, data, /, **options):
    return load(plan, data, **options)[1]

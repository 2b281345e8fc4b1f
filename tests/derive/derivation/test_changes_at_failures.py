"""One pool whose stress changes at a failure, or at the first or last of that and a time, has closed sums."""

import pytest

from exactlife import Plan, derivation, distribution
from exactlife._api.formulas import module_text
from exactlife._plan.editing import with_values
from exactlife.derive.module.loading import module_from_source

VALUES = {"n": 6, "k": 2, "r": 5, "tau": 0.4, "T": 0.9}


@pytest.mark.parametrize("change", ["failure(k)", "min(failure(k), tau)", "max(failure(k), tau)"])
@pytest.mark.parametrize("stop", ["failure(r)", "T", "min(failure(r), T)", "max(failure(r), T)"])
def test_the_sums_give_the_engines_law(change, stop):
    plan = Plan(units="n", stop=stop, stress_changes=[change])
    names = {name: VALUES[name] for name in plan.parts.open_names}
    text, derived = module_text(plan, True), derivation(plan)
    assert "def mixture_2" in text and not derived.lists_terms(derived.tail(1))
    for j, means in enumerate(([1.3, 0.7], [0.8, 0.8])):
        law, module = distribution(with_values(plan, names), means, j), module_from_source(text)
        found = [module.sf(0.77, means, j, **names), module.pdf(0.77, means, j, **names)]
        assert found == pytest.approx([law.sf(0.77), law.pdf(0.77)], rel=1e-9)
        assert derived.evaluate(derived.tail(j), means, estimate=0.77, **names) == pytest.approx(found[0])

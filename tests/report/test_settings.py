"""A user's matplotlib settings neither reach a figure nor change."""

import matplotlib
import pytest

import exactlife

SETTINGS = {
    "axes.formatter.use_mathtext": True,
    "text.usetex": True,
    "font.family": "monospace",
    "font.size": 30,
    "axes.facecolor": "black",
    "lines.marker": "x",
    "savefig.bbox": "tight",
}


def fitted():
    return exactlife.fit({"units": 3}, [1, 2, 4])


WRITERS = {
    "fit.svg": lambda path: fitted().plot(path, method="exact"),
    "fit.html": lambda path: fitted().report(path, method="exact"),
    "study.png": lambda path: exactlife.study({"units": 3}, 1, replicates=9, method="wald").plot(path),
    "design.pdf": lambda path: exactlife.design(stresses=[15, 20], use_stress=10, means=[100, 10]).plot(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_figure_is_the_same_under_any_settings(name, tmp_path):
    WRITERS[name](plain := tmp_path / name)
    with matplotlib.rc_context(SETTINGS):
        before = dict(matplotlib.rcParams.copy())
        WRITERS[name](styled := tmp_path / f"styled-{name}")
        assert dict(matplotlib.rcParams.copy()) == before
    assert styled.read_bytes() == plain.read_bytes()

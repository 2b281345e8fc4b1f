"""The manual's gallery is what `derive` prints today."""

import runpy

from folders import ROOT


def test_the_gallery_is_current():
    script = runpy.run_path(ROOT / "scripts" / "gallery.py")
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run: python scripts/gallery.py"

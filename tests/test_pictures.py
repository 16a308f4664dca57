import importlib
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from PIL import Image

from copulse.comparisons.study import built_in_studies

DOCS = Path(__file__).parents[1] / "docs"
PICTURES = sorted(DOCS.glob("pictures/*.png"))
MAX_BYTES_TOGETHER = 750_000


@pytest.fixture
def script(monkeypatch):
    """Imports one of the scripts that draw the pictures."""
    monkeypatch.syspath_prepend(DOCS / "pictures")
    return importlib.import_module


@pytest.mark.parametrize("study", built_in_studies())
def test_every_study_has_its_picture_and_its_command_in_the_gallery(study):
    sections = (DOCS / "gallery.md").read_text(encoding="utf-8").split("\n### ")[1:]
    [section] = [text for text in sections if f"(pictures/{study}.png)" in text]
    assert re.search(rf"!\[[^\]]+\]\(pictures/{study}\.png\)", section), "it needs an alt text"
    assert f"`copulse compare {study}`" in section
    assert section.splitlines()[0].endswith("?")


def test_the_pictures_are_those_that_the_script_draws(script):
    assert {picture.stem for picture in PICTURES} == set(script("draw").NAMES)
    assert set(script("gallery").CHOICES) == set(built_in_studies())


def test_the_pictures_are_small(script):
    sizes = {picture.name: picture.stat().st_size for picture in PICTURES}
    assert [name for name, size in sizes.items() if size >= script("saving").MAX_BYTES] == []
    assert sum(sizes.values()) < MAX_BYTES_TOGETHER


@pytest.mark.parametrize("name", ["array", "cube", "coarray"])
def test_the_drawings_draw(script, name, tmp_path):
    figure = script("draw").DRAWINGS[name]()
    with Image.open(script("saving").save_picture(figure, name, tmp_path)) as image:
        assert image.mode == "P"
        assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    figure.draw_without_rendering()  # saving left the texts placed for its own resolution
    for text in figure.axes[0].texts:
        assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


def test_a_picture_that_stays_too_large_is_not_written(script, monkeypatch, tmp_path):
    monkeypatch.setattr(script("saving"), "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="draw it smaller"):
        script("saving").save_picture(Figure((1, 1)), "large", tmp_path)
    assert not list(tmp_path.iterdir())

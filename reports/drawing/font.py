"""matplotlib's own typeface, cut down to what figures usually need.

Embedding the whole of DejaVu Sans in each PDF takes three times as long as drawing the figure.
"""

import logging
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import fontManager

from ...models.system.writing import replacing

WHOLE_FONT = "DejaVu Sans"
_NAME = "Copulse Sans"
_CHARACTERS = "".join(map(chr, range(0x20, 0x100))) + "−–—…“”‘’₁≤≥∞√ΔΩθφλνσ"


@cache
def font_families() -> list[str]:
    """The cut-down copy, kept in matplotlib's cache, then the whole for any other character."""
    path = Path(matplotlib.get_cachedir(), f"copulse-sans-{matplotlib.__version__}.ttf")
    try:
        if not path.exists():
            _cut_down(path)
        fontManager.addfont(path)
    except (OSError, RuntimeError):
        return [WHOLE_FONT]
    return [_NAME, WHOLE_FONT]


def _cut_down(path: Path) -> None:
    from fontTools import subset

    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)
    options = subset.Options(legacy_kern=True, glyph_names=True, name_IDs=["*"], name_legacy=True)
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
    whole = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    with subset.load_font(whole, options) as font, replacing(path) as scratch:
        cutter = subset.Subsetter(options)
        cutter.populate(text=_CHARACTERS)
        cutter.subset(font)
        for record in font["name"].names:
            if record.nameID in (1, 3, 4, 6, 16):  # the licence asks for a new name
                record.string = _NAME.replace(" ", "") if record.nameID == 6 else _NAME
        font.save(scratch)

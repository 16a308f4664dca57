"""Saving a figure as a PNG that is small enough to keep in the repository."""

from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

FOLDER = Path(__file__).parent
MAX_BYTES = 40_000
DOTS_PER_INCH = 140
PALETTE_SIZES = (48, 32, 24, 16)
_PLACES = np.array([65536, 256, 1])  # to write red, green and blue as one number


def save_picture(figure: Figure, name: str, folder: Path = FOLDER) -> Path:
    """Write NAME.png with the largest palette that keeps it under `MAX_BYTES`."""
    image = _rendered(figure)
    for colours in PALETTE_SIZES:
        png = BytesIO()
        _with_palette(image, colours).save(png, "png", optimize=True)
        if png.tell() < MAX_BYTES:
            path = folder / f"{name}.png"
            path.write_bytes(png.getvalue())
            return path
    raise ValueError(f"{name}.png would take {png.tell()} bytes; draw it smaller or simpler.")


def _rendered(figure: Figure) -> Image.Image:
    png = BytesIO()
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH)
    return Image.open(png).convert("RGB")


def _with_palette(image: Image.Image, size: int) -> Image.Image:
    """The commonest colours stay exact, so white stays white. An octree chooses the others."""
    packed = np.asarray(image, int) @ _PLACES
    distinct, inverse, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = distinct[:, None] // _PLACES % 256
    commonest = colours[np.argsort(-counts, kind="stable")[: size // 4]]
    others = image.quantize(size - len(commonest), Image.Quantize.FASTOCTREE).getpalette()
    palette = np.r_[commonest, np.reshape(others, (-1, 3))][:size]
    nearest = np.square(colours[:, None] - palette).sum(axis=2).argmin(axis=1)
    result = Image.fromarray(nearest[inverse].reshape(packed.shape).astype(np.uint8))
    result.putpalette(palette.ravel().tolist())
    return result

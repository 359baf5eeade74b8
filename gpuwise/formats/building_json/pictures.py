"""The drawing beneath a storey as text: a PNG in base64."""

import base64
import io
from pathlib import Path

from PIL import Image

from gpuwise.building.model import Box, Underlay
from gpuwise.core.errors import InputError


def encode_underlay(underlay: Underlay) -> str:
    png = io.BytesIO()
    Image.fromarray(underlay.pixels).save(png, "PNG")
    return base64.b64encode(png.getvalue()).decode()


def decode_underlay(path: Path, text: str, box: Box) -> Underlay:
    """The picture that covers a box. Raises an InputError if it is damaged."""
    from gpuwise.formats.images.raster import Raster, on_paper, open_picture

    try:
        return Raster(on_paper(open_picture(path, data=base64.b64decode(text, validate=True))), box).underlay()
    except (OSError, SyntaxError, ValueError) as error:  # Pillow raises all of these.
        raise InputError(f"{path}: its picture is damaged.") from error

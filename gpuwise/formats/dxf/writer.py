"""A new DXF document, and its bytes."""

import io
import math
import re
from typing import Any

from gpuwise.core.errors import import_extra
from gpuwise.formats.dxf.units import HEADER_UNITS

# Our files begin with a comment, by which the output folder knows them.
_COMMENT = "999\ngpuwise\n"
_LONGEST_LAYER_NAME = 200


def new_document(unit: float, purpose: str) -> Any:
    """Start a DXF whose unit is `unit` metres, in a version that has its text in UTF-8."""
    ezdxf = import_extra("ezdxf", "plans", purpose)
    code = next((code for code, metres in HEADER_UNITS.items() if math.isclose(metres, unit)), 0)
    return ezdxf.new("R2010", units=code)


def layer_name(name: str) -> str:
    return re.sub(r'[<>/\\":;?*|=`,\x00-\x1f]', "_", name)[:_LONGEST_LAYER_NAME]


def encode_dxf(document: Any) -> bytes:
    """A document's bytes, set to open with all that is in it in view."""
    from ezdxf import zoom

    zoom.extents(document.modelspace(), factor=1.1)
    text = io.StringIO()
    document.write(text)
    return (_COMMENT + text.getvalue()).encode(errors="replace")

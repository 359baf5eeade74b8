"""DWG is a closed format, and is only told apart."""

from pathlib import Path

from gpuwise.building.model import Building
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.errors import InputError


def refusal(path: Path) -> InputError:
    return InputError(
        f"{path}: DWG files aren't read. Export it as DXF: with Save As in a CAD program, or with a converter such as "
        "LibreDWG's dwg2dxf."
    )


def read(path: Path, options: DrawingOptions) -> Building:
    raise refusal(path)

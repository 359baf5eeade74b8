"""What Ekahau's and OpenIntent's readers share. A reader gives `Level`s, and `stacking` makes layouts of them."""

import re
from pathlib import Path

# GeoJSON has the suffix .json too. An OpenIntent document has one of its own keys within this many bytes of its start.
_HEAD = 65536
_OPENINTENT_KEY = re.compile(
    rb'"((openintent|floorplan|accesspoint)_version|floorplans|accesspoints|wall_materials)"\s*:'
)
_MAP_KEY = re.compile(rb'"(features|elements|geometry)"\s*:')


def is_project(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in (".esx", ".zip") or (suffix == ".json" and _begins_as_openintent(path))


def _begins_as_openintent(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD).replace(b"\0", b"")  # UTF-16 pads each letter.
    except OSError:
        return False
    own = _OPENINTENT_KEY.search(head)
    return own is not None and not _MAP_KEY.search(head, 0, own.start())

"""What Ekahau's and OpenIntent's readers share. A reader gives floors, and `stacking` makes a building."""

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
    return suffix in (".esx", ".zip") or (suffix == ".json" and begins_with_key(path, _OPENINTENT_KEY))


def begins_with_key(path: Path, key: re.Pattern[bytes]) -> bool:
    """Whether a JSON file has a key near its start, and before any key of a map."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD).replace(b"\0", b"")  # UTF-16 pads each letter.
    except OSError:
        return False
    own = key.search(head)
    return own is not None and not _MAP_KEY.search(head, 0, own.start())

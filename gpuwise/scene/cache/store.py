"""Where a prepared scene is kept, when it is still good, and when it is thrown out."""

import hashlib
import json
import logging
import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import platformdirs

import gpuwise
from gpuwise.core.errors import InputError
from gpuwise.core.files import absolute, atomic_writer, digest
from gpuwise.scene.cache.packing import read_scene, write_scene
from gpuwise.scene.scene import Scene

log = logging.getLogger(__name__)

_OFF = ("0", "off", "no", "false", "none")
_DEFAULT_LIMIT_MB = 1000.0
# The folder may be the user's own, so only files with such names are ever deleted. The second is a cut-off write.
_OURS = re.compile(r"scene-[0-9a-f]{64}\.npz|\.scene-[0-9a-f]{64}\.npz\.\w+\.tmp")
# The packages whose code makes a scene of a file.
_PREPARING_PACKAGES = ("core", "radio", "geometry", "model", "building", "formats", "scene")
# What these make of a file may change from one of their releases to the next.
_LIBRARIES = (
    "ifcopenshell",
    "shapely",
    "pyproj",
    "osmium",
    "rasterio",
    "trimesh",
    "DracoPy",
    "ezdxf",
    "pypdfium2",
    "scikit-image",
    "pillow",
)


def cache_folder() -> Path | None:
    """The folder that the cache is in, or None if it is switched off."""
    setting = os.environ.get("GPUWISE_CACHE", "").strip()
    if setting.lower() in _OFF:
        return None
    return Path(setting).expanduser() if setting else platformdirs.user_cache_path("gpuwise", appauthor=False)


def _limit_in_bytes() -> float:
    setting = os.environ.get("GPUWISE_CACHE_MB") or _DEFAULT_LIMIT_MB
    try:
        return float(setting) * 1e6
    except ValueError as error:
        raise InputError(f"GPUWISE_CACHE_MB is '{setting}'. Set it to a number of megabytes, such as 500.") from error


@cache
def _software() -> str:
    """A fingerprint of all the code that prepares a scene, so that no other release's work is reused."""
    package = Path(gpuwise.__file__).parent
    fingerprint = hashlib.sha256(gpuwise.__version__.encode())
    for file in sorted(file for name in _PREPARING_PACKAGES for file in (package / name).rglob("*.py")):
        fingerprint.update(file.read_bytes())
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            fingerprint.update(f"{library} {metadata.version(library)}".encode())
    return fingerprint.hexdigest()


class CacheEntry:
    """The place of one model, by its contents, the options and the software. A failing cache only costs time."""

    def __init__(self, paths: Sequence[Path], options: Mapping[str, Any]) -> None:
        self._paths = paths
        self._home = absolute(paths[0]).parent
        self._folder = cache_folder()
        # A file's name stands in for a material's in some formats, so it counts. The first file's folder doesn't.
        files = [(self._relative(absolute(path)), digest(path)) for path in paths] if self._folder else []
        key = json.dumps([_software(), files, {**options, "model": None}])
        self._name = f"scene-{hashlib.sha256(key.encode()).hexdigest()}.npz"

    def _relative(self, path: Path) -> str:
        return os.path.relpath(path, self._home) if path.drive == self._home.drive else str(path)

    def read(self) -> Scene | None:
        """The stored scene, or None if there is none, it is damaged, or one of its files has changed."""
        if self._folder is None:
            return None
        try:
            with (self._folder / self._name).open("rb") as file:
                stored, header = read_scene(file)
            files = {absolute(self._home / name): known for name, known in header["files"].items()}
            if any(digest(path) != known for path, known in files.items()):
                return None
            scene = self._renamed(replace(stored, files=files), header["paths"])
        except Exception:  # It is missing, or damaged in any way at all, and is made again.
            return None
        with suppress(OSError):
            _mark_as_used(self._folder / self._name)
        return scene

    def _renamed(self, scene: Scene, old_paths: Sequence[str]) -> Scene:
        """The scene with notes that name the files as the user now does."""
        names = dict(zip(old_paths, map(str, self._paths), strict=True))
        pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))

        def renamed(texts: Sequence[str]) -> tuple[str, ...]:
            return tuple(pattern.sub(lambda found: names[found[0]], text) for text in texts)

        return replace(scene, notes=renamed(scene.notes), warnings=renamed(scene.warnings))

    def write(self, scene: Scene) -> None:
        """Store a scene, and trim the cache to its limit."""
        if self._folder is None:
            return
        limit = _limit_in_bytes()
        files = {self._relative(path): known for path, known in scene.files.items()}
        header = {"files": files, "paths": list(map(str, self._paths))}
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with atomic_writer(self._folder / self._name) as file:
                write_scene(file, replace(scene, options={}, files={}), header)
            _mark_as_used(self._folder / self._name)
            _trim(self._folder, limit)
        except (OSError, InputError):
            log.info("The prepared model can't be kept in %s. GPUWISE_CACHE names another folder.", self._folder)


def _mark_as_used(file: Path) -> None:
    """Stamp a file with the present time. The file system's own clock is too coarse to order two quick uses."""
    now = time.time_ns()
    os.utime(file, ns=(now, now))


def _trim(folder: Path, limit: float) -> None:
    """Delete the entries that were used longest ago, until the rest fit."""
    entries = []
    for file in folder.iterdir():
        if _OURS.fullmatch(file.name):
            with suppress(FileNotFoundError):  # Another process may be trimming too.
                entries.append((file.stat(), file))
    total = 0
    for status, file in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        total += status.st_size
        if total > limit:
            file.unlink(missing_ok=True)

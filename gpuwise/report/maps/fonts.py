"""Fonts for the names in pictures. A name that no installed font can show gives way to a plain label."""

import importlib.util
import itertools
import logging
import unicodedata
from functools import cache
from pathlib import Path

from PIL import features

log = logging.getLogger(__name__)

# Scripts whose letters join or change places: those of India, Myanmar and Khmer. Right-to-left ones do too.
_SHAPED_SCRIPTS = (range(0x0900, 0x0E00), range(0x1000, 0x10A0), range(0x1780, 0x1800))


@cache
def default_font(bold: bool = False) -> Path:
    """Matplotlib's copy of DejaVu Sans, found without the cost of importing Matplotlib."""
    package = importlib.util.find_spec("matplotlib")
    assert package is not None and package.origin is not None
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    bundled = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name
    if bundled.exists():
        return bundled
    # Some distributions take the fonts out of the package.
    from matplotlib.font_manager import FontProperties, findfont

    return Path(findfont(FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal")))


@cache
def installed_fonts() -> tuple[Path, ...]:
    """The machine's fonts, with plain sans-serif ones first."""
    from matplotlib.font_manager import findSystemFonts

    def preference(file: Path) -> tuple[bool, bool, str]:
        name = file.stem.casefold()
        styled = any(word in name for word in ("bold", "black", "italic", "oblique", "light", "thin"))
        return styled, "sans" not in name, name

    # A "last resort" font has every character, as a box.
    files = [Path(name) for name in findSystemFonts() if "lastresort" not in name.casefold()]
    return tuple(sorted(files, key=preference))


@cache
def _has(font: Path, character: str) -> bool:
    from matplotlib.ft2font import FT2Font

    try:
        face = FT2Font(str(font))
    except (OSError, RuntimeError):  # A damaged font has nothing to offer.
        return False
    return face.scalable and face.get_char_index(ord(character)) != 0


def font_for(character: str, bold: bool = False) -> Path | None:
    """The default font if it has the character, else the first installed one that does."""
    # These are known to be there, which spares most reports the import that looking takes.
    is_plain = (ord(character) < 0x100 and character.isprintable()) or character == "\N{MINUS SIGN}"
    if is_plain or _has(default_font(bold), character):
        return default_font(bold)
    if _has(default_font(), character):
        return default_font()
    return next((font for font in installed_fonts() if _has(font, character)), None)


def font_runs(text: str, bold: bool = False) -> list[tuple[str, Path]]:
    """The text in pieces that each have one font. Words of one script stay in one piece with their spaces."""
    fonts: list[Path] = []
    for character in text:
        if character == " " and fonts:
            fonts.append(fonts[-1])
        else:
            fonts.append(font_for(character, bold) or default_font(bold))
    groups = itertools.groupby(zip(text, fonts, strict=True), key=lambda pair: pair[1])
    return [("".join(character for character, _ in group), font) for font, group in groups]


def _needs_shaping(character: str) -> bool:
    right_to_left = unicodedata.bidirectional(character) in ("R", "AL")
    return right_to_left or any(ord(character) in script for script in _SHAPED_SCRIPTS)


def can_shape() -> bool:
    """Whether Pillow can join letters and write from right to left."""
    return bool(features.check("raqm"))


def captioned(name: str, caption: str) -> str:
    """A name with a caption after it, even if the name is written from right to left."""
    mark = "" if name.isascii() or not can_shape() else "\N{LEFT-TO-RIGHT MARK}"
    return f"{mark}{name}{mark}: {caption}"


def readable(name: str, otherwise: str) -> str:
    """The name on one line if it can be drawn properly, else the other label, with a warning."""
    line = unicodedata.normalize("NFC", " ".join(name.split()))
    if not all(font_for(character) for character in line):
        log.warning("No installed font can show '%s', so pictures call it '%s'. The Noto fonts may.", name, otherwise)
        return otherwise
    if not can_shape() and any(map(_needs_shaping, line)):
        log.warning(
            "The letters of '%s' can't be laid out, so pictures call it '%s'. Install FriBiDi.", name, otherwise
        )
        return otherwise
    return line

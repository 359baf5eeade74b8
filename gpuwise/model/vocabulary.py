"""Finding a material or a building element in a name. The words themselves are in `languages`.

The first sense that matches in any language wins, so the particular comes before the general.
"""

import re
import unicodedata
from functools import cache, lru_cache

from gpuwise.model.languages import AFTER_A_SHORT_WORD, BEFORE_A_NAME_ENDING, LANGUAGES, NAME_ENDINGS, SHORT_WORDS

# Each sense, and the material that stands for it.
MATERIALS = {
    "framing": "vacuum",
    "wool": "vacuum",
    "very dry ground": "very_dry_ground",
    "wet ground": "wet_ground",
    "asphalt": "asphalt_concrete",
    "soil": "medium_dry_ground",
    "acrylic": "clear_acrylic",
    "ceiling board": "ceiling_board",
    "plasterboard": "plasterboard",
    "glass": "glass",
    "concrete": "concrete",
    "brick": "brick",
    "insulation": "vacuum",
    "plywood": "plywood",
    "chipboard": "chipboard",
    "floorboard": "floorboard",
    "wood": "wood",
    "stone": "marble",
    "metal": "metal",
    "vinyl": "vinyl_tile",
    "carpet": "carpet_tile",
    # Finishes say little about what is under them.
    "acoustic": "ceiling_board",
    "plaster": "plasterboard",
    "tile": "marble",
}
# Each sense, and the element that it is.
ELEMENTS = {
    "fitting": "clutter",
    "terrain": "terrain",
    "partition": "partition",
    "wall": "structure",
    "small rack": "clutter",
    "rack": "rack",
    "shelf": "shelf",
    "furniture": "clutter",
    "window": "window",
    "door": "door",
    "suspended ceiling": "ceiling",
    "roof": "roof",
    "column": "column",
    "frame": "structure",
    "stair": "stair",
    "ramp": "ramp",
    "ceiling": "structure",
    "floor": "floor",
    # These words are also found in the names of walls and floors: "table tennis hall floor".
    "piece of furniture": "clutter",
    "scenery": "clutter",
    "space": "clutter",
}
# What an element is made of when nothing else says.
USUAL = {
    "window": "glass",
    "door": "wood",
    "partition": "plasterboard",
    "ceiling": "ceiling_board",
    "terrain": "medium_dry_ground",
}

# Kana without their middle dot, which parts words, and Chinese characters.
_EAST_ASIAN = "\u3041-\u30fa\u30fc\u3400-\u9fff"
_CAPITAL = "[A-Z\u0410-\u042f]"
_SMALL = "[a-z\u0430-\u044f]"
_WORD = re.compile(f"{_CAPITAL}+(?!{_SMALL})|{_CAPITAL}?{_SMALL}+|[0-9]+|[{_EAST_ASIAN}]+")
# The marks on these letters make other letters of them, so they stay.
_KEPT = re.compile(f"[\x00-\x7f\u0410-\u044f{_EAST_ASIAN}]")
_RESPELT = str.maketrans({"ß": "ss", "\u0451": "\u0435", "\u0401": "\u0415"})  # Russian's dots on e are optional.
# IFC's escapes for other letters, which some converters leave in names.
_ESCAPE = re.compile(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})")


@lru_cache(maxsize=65536)
def words(name: str) -> str:
    """A name in plain lower-case words, between spaces: "mat-itu_Béton.001" is " mat itu beton 001 "."""
    composed = unicodedata.normalize("NFKC", _ESCAPE.sub(_unescaped, name)).translate(_RESPELT)
    plain = "".join(map(_plain, composed))
    return f" {' '.join(_WORD.findall(plain)).lower()} "


def _unescaped(escape: re.Match[str]) -> str:
    return bytes.fromhex(escape[1] or f"00{escape[2]}").decode("utf-16-be", errors="replace")


@lru_cache(maxsize=65536)
def _plain(character: str) -> str:
    if _KEPT.match(character):
        return character
    if not character.isalpha():
        return " "
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()


def without_ids(name: str) -> str:
    """A name without IFC's GUIDs and other hashes, which spell words by chance."""
    guid = r"(?<![\w$])(?=(?:[a-z\d_$]*[A-Z]){4})[0-3][A-Za-z\d_$]{21}(?![A-Za-z\d$])\S*"
    return re.sub(rf"{guid}|[_ ][\da-f]{{6,}}\b", "", name)


@cache
def pattern_of(sense: str) -> re.Pattern[str]:
    """The words for a sense in all the languages."""
    return re.compile("|".join(language[sense] for language in LANGUAGES if sense in language))


def says(name: str, sense: str) -> bool:
    """Whether a name has a word for a sense, in any language."""
    return _has_word(words(without_ids(name)), sense)


def _look_up(senses: dict[str, str], name: str) -> str | None:
    text = words(without_ids(name))
    return next((meaning for sense, meaning in senses.items() if _has_word(text, sense)), None)


def _has_word(text: str, sense: str) -> bool:
    pattern = pattern_of(sense)
    return pattern.search(text) is not None and not all(map(_is_part_of_a_name, pattern.finditer(text)))


def _is_part_of_a_name(match: re.Match[str]) -> bool:
    """Whether a match is a short word within a longer one that is no compound, as "oak" is in "Oakland"."""
    word = match[0].strip()
    if not SHORT_WORDS.fullmatch(word):
        return False
    start = match.start() + match[0].index(word)
    before = match.string[:start].rpartition(" ")[2]
    after = match.string[start + len(word) :].partition(" ")[0]
    if word in NAME_ENDINGS and not (BEFORE_A_NAME_ENDING.search(before) or _has_building_word(before)):
        return True
    joined = (after, after.removeprefix("s"))  # An s may join a compound, or make "glass" of "glas".
    return bool(after) and not any(AFTER_A_SHORT_WORD.search(rest) or _has_building_word(rest) for rest in joined)


def _has_building_word(piece: str) -> bool:
    return any(pattern_of(sense).search(f" {piece} ") for sense in (*MATERIALS, *ELEMENTS))


@lru_cache(maxsize=65536)
def material_in(name: str) -> str | None:
    return _look_up(MATERIALS, name)


@lru_cache(maxsize=65536)
def element_in(name: str) -> str | None:
    return _look_up(ELEMENTS, name)

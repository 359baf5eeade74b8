"""What each layer of a drawing holds, by its name or by the user's patterns."""

import re
from enum import Enum, auto

from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.vocabulary import element_in, says, words


class LayerRole(Enum):
    WALL = auto()
    GLASS = auto()
    # Doors, or doors and windows together.
    OPENING = auto()
    COLUMN = auto()
    # A wall's hatching. It stands for the wall only where nothing else does.
    PATTERN = auto()
    # Racks and shelves, whose outlines are filled.
    RACK = auto()
    FURNITURE = auto()
    # Other parts of the building, such as floors, stairs and roofs.
    FABRIC = auto()
    # Lettering, services, the site, and what the user ignores.
    NOTHING = auto()
    UNKNOWN = auto()


# Draughtsmen's abbreviations and plurals, which the names in 3D models don't have. The form is that of `languages`.
_WALL = re.compile(
    r"(?<!curtain )(?<!dry)walls? |wa?ende |wande | wand(?!el)|mauer| muro| parti? | prtn |wanden | стен | перег"
)
_GLASS = re.compile(r" glaz| winds? | win | wndw| crystal| vetr| fen | ramen | окон ")
_DOOR = re.compile(r"tuer(en)? | port(es?)? | tore? | gates? ")
_OPENING = re.compile(r" opening| opng |o?e?ffnung| ouverture|menuiser|carpinter|esquadria| infiss|serrament|kozijn")
_COLUMN = re.compile(r" cols? |stuetze")
_PATTERN = re.compile(r" patt| hatch| fill | poche|schraff|hachur|sombread| trama|retin[io]|arcering|штрих|填充|ハッチ")
_FURNITURE = re.compile(r" furn| fixt| case(work)? | eqpm | equip|moebel|einricht| san | sanit| plumb| appliance")
_NOTHING = re.compile(
    # Lettering, dimensions, axes and the sheet.
    r" anno| te?xt| iden | tags? | labels? | notes? | dims? |dimension| grids? | ax[ei]s | title| ttlb | border| legend"
    r"|bemass|beschrift| achse| cot[ae]s? |cotation| quote |maatvoer|размер|текст| оси |标注|標註|文字"
    r"|[轴軸][线線]|寸法"
    # What lies over or under the cut, is seen from the side, or is to be pulled down.
    r"| stem | foundation| fndn | foot(er|ing)|fundament|fondation|cimentaci| head(er)?s? | ovhd | overhead| above "
    r"| below | elev(ations?)? |ansicht| demo(li[a-z]+)? |abbruch|демонтаж|拆除"
    # Services and the site.
    r"| elec| lite | lights? | lighting| hvac | ducts? | pipes? | site | plants? | parking"
)
_SHELVES = re.compile(r" regale | shlv ")
_ROOM_NAMES = re.compile(
    r" area iden | rooms? |roomname| rm (names?|tags?) | spaces? (names?|tags?|iden) | raum| raeume | pieces | locaux "
    r"| locali | estancias | ambientes | ruimte|помещен|房[间間]|室名|部屋"
)
# What else is written in rooms.
_NOT_NAMES = re.compile(r" dims? |dimension|bemass| finish| notes? |fla?e?che |ho?e?he | height")
_BUILT_OF = ("concrete", "brick", "plasterboard")
_FURNITURE_SENSES = ("furniture", "piece of furniture", "shelf", "rack", "small rack")
_FABRIC_SENSES = ("floor", "roof", "stair", "ramp", "ceiling", "fitting")


def short_name(layer: str) -> str:
    """A layer's name without the prefix of the referenced drawing that it came from."""
    return re.split(r"\$\d+\$|\|", layer)[-1]


def name_to_match(layer: str, rules: MaterialRules) -> str:
    """The layer's short name, or its whole name if only that fits one of the user's patterns."""
    short = short_name(layer)
    return short if rules.find([short]) == rules.find([short, layer]) else layer


def role_of(layer: str, rules: MaterialRules) -> LayerRole:
    """A layer's role. A bare * only sets a material.

    Any other pattern makes it walls, or racks if the material absorbs by the metre, unless its name says which it
    holds.
    """
    named = role_in(short_name(layer))
    rule = rules.find([layer, short_name(layer)])
    if rule is None or (rule[0] == "*" and rule[1] is not None):
        return named
    if rule[1] is None:
        return LayerRole.NOTHING
    if named in (LayerRole.GLASS, LayerRole.OPENING, LayerRole.COLUMN, LayerRole.RACK):
        return named
    is_filled = rule[1].loss_db_per_m is not None and named not in (LayerRole.WALL, LayerRole.PATTERN)
    return LayerRole.RACK if is_filled else LayerRole.WALL


def rack_material(layer: str, rules: MaterialRules) -> str | None:
    """The name of what fills the outlines on a layer, if they are racks or shelves."""
    if role_of(layer, rules) != LayerRole.RACK:
        return None
    pattern, material = rules.find([layer, short_name(layer)]) or ("*", None)
    return material.name if material and pattern != "*" else _rack_in(short_name(layer))


def _rack_in(name: str) -> str | None:
    element = element_in(name)
    if element in ("rack", "shelf"):
        return element
    return "shelf" if _SHELVES.search(words(name)) else None


def names_rooms(layer: str) -> bool:
    """Whether the text on a layer is the names of rooms."""
    text = words(short_name(layer))
    return bool(_ROOM_NAMES.search(text)) and not _NOT_NAMES.search(text)


def role_in(name: str) -> LayerRole:
    """The role that the name of a layer or a block suggests."""
    text = words(name)
    is_wall = bool(says(name, "wall") or says(name, "partition") or _WALL.search(text))
    is_door = bool(says(name, "door") or _DOOR.search(text) or _OPENING.search(text))
    if _NOTHING.search(text):
        return LayerRole.NOTHING
    if _rack_in(name) and not is_wall and not is_door:
        return LayerRole.RACK
    if _PATTERN.search(text):
        return LayerRole.PATTERN if is_wall else LayerRole.NOTHING
    if _FURNITURE.search(text) or any(says(name, sense) for sense in _FURNITURE_SENSES):
        return LayerRole.FURNITURE
    if is_wall:
        return LayerRole.GLASS if says(name, "glass") or _GLASS.search(text) else LayerRole.WALL
    if is_door:
        return LayerRole.OPENING
    if says(name, "window") or says(name, "glass") or _GLASS.search(text):
        return LayerRole.GLASS
    if says(name, "column") or _COLUMN.search(text):
        return LayerRole.COLUMN
    if any(says(name, sense) for sense in _FABRIC_SENSES):
        return LayerRole.FABRIC
    return LayerRole.WALL if any(says(name, sense) for sense in _BUILT_OF) else LayerRole.UNKNOWN


def names_a_gate(name: str) -> bool:
    """Whether a door of this name is one that has no swing, even in an outer wall."""
    return re.search(r"garage|garaje| roll|sectional| tore? | gates? |ворота|卷帘|シャッター", words(name)) is not None

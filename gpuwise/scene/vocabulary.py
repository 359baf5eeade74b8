"""The words by which materials and building elements are known, in English, German, French and a few more.

A word matches anywhere in a name, as German compounds need. With a leading or trailing space it must start or end
a word. The first entry that matches wins, so the particular comes before the general.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

MATERIALS = {
    "vacuum": "vacuum| air |airspace|cavity| luft|insulat|dammung|dammstoff|daemm|isolier|isolant|isolation"
    "| wool|wolle|laine"
    "|polystyr|styropor| foam| eps | xps |membrane|vapo|barrier|dampfsperre|folie| stud|framing|furring|joist"
    "|dimensional lumber|stander|ossature",
    "very_dry_ground": "very dry ground",
    "wet_ground": "wet ground",
    "asphalt_concrete": "asphalt|bitum|tarmac|enrobe",
    "medium_dry_ground": "dry ground| soil| earth |grass| lawn| gras | erde |erdreich| rasen| terre (?!cuite)"
    "|gazon|pelouse",
    "clear_acrylic": "clear acrylic",
    "ceiling_board": "ceiling board|ceiling tile|acoustic|akustik|faux plafond",
    "plasterboard": "plasterboard|plaster board|gypsum|drywall|sheetrock|wallboard| gwb |gips|trockenbau"
    "|leichtbau|platre|placo| ba 13|pladur",
    "glass": "glass| glas|glas |glazing|glazed|verglas| verre|vitr|vidrio|vetro",
    "concrete": "concrete|beton|cement|zement|ciment|screed|estrich| chape | cmu |parpaing|hormigon|calcestruzzo| stb ",
    "brick": "brick|masonry|ziegel|mauerwerk|klinker|backstein|kalksand|brique|maconnerie|terre cuite|terracotta"
    "|ladrillo|baksteen",
    "plywood": "plywood|sperrholz|contreplaque",
    "chipboard": "chipboard|particle ?board| osb | mdf |spanplatte|agglomere",
    "floorboard": "itu floorboard|^ floorboard $",
    "wood": "wood|timber|lumber|floorboard| oak| pine |birch|beech|maple|walnut|cherry|bamboo|parquet|parkett"
    "|holz|eiche|kiefer"
    "|buche|fichte| bois| chene|madera|legno",
    "marble": "marble|marmor|marbre|granit|stone|stein|pierre|ceramic|keramik|ceramique|fliese|carrelage| slate",
    "metal": "metal|steel| iron |alumin| alu |copper| zinc|chrome|brass|stahl|blech|eisen|kupfer|acier| fer "
    "|cuivre|inox|acero",
    "vinyl_tile": "vinyl|linoleum",
    "carpet_tile": "carpet|teppich|moquette",
}
# Finishes say little about what is under them, so they are tried last.
FINISHES = {"plasterboard": "plaster|putz|stucco|enduit", "marble": " tile"}

ELEMENTS = {
    "clutter": "ifc space|ifc opening|ifc furni|ifc railing|ifc flow|ifc sanitary|ifc light|ifc virtual|ifc reinforcing"
    "|ifc member|ifc discrete|ifc mechanical|ifc spatial|mullion|railing|handrail|gelander|garde corps|furniture"
    "|mobel|mobilier",
    "terrain": "ifc site|ifc geographic|terrain|topograph|toposurface|gelande|^ ground (plane )?(\\d+ )?$",
    "window": "window|fenster|fenetre|curtain wall|ifc plate|skylight",
    "door": "door| tur |tur $| turen|turblatt| porte ",
    "partition": "partition|trennwand|cloison",
    "ceiling": "ifc covering ceiling",
    "roof": "roof|dach(?!geschoss)|toit",
    "structure": "wall|wand|mauer| mur |slab|floor|ceiling|decke|boden|dalle|plancher|plafond|column|stutze"
    "|poteau|beam|stair|treppe"
    "|escalier|footing|ifc ramp|ifc pile|ifc covering|ifc chimney",
    "loose": " chairs? | tables? | desks? |sofa|couch| beds? |cabinet|shelf|shelv|wardrobe|stuhl|tisch|schrank"
    "| regal|meuble|chaise"
    "|armoire| trees? | baum| arbre| cars? |person|people|toilet | lamps? |^ (space|opening|raum|espace) ",
}
# What an element is made of when nothing else says.
USUAL = {
    "window": "glass",
    "door": "wood",
    "partition": "plasterboard",
    "ceiling": "ceiling_board",
    "terrain": "medium_dry_ground",
}


@lru_cache(maxsize=65536)
def words(name: str) -> str:
    """A name in plain lower-case words, between spaces: "mat-itu_Béton.001" is " mat itu beton 001 "."""
    plain = unicodedata.normalize("NFKD", name.replace("ß", "ss")).encode("ascii", "ignore").decode()
    return f" {' '.join(re.findall(r'[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+', plain)).lower()} "


def without_ids(name: str) -> str:
    """A name without IFC's GUIDs and other hashes, which spell words by chance."""
    return re.sub(r"(?<![\w$])(?=(?:[a-z\d_$]*[A-Z]){4})[0-3][\w$]{21}(?![A-Za-z\d$])\S*|[_ ][\da-f]{6,}\b", "", name)


def look_up(table: Mapping[str, str], name: str) -> str | None:
    text = words(without_ids(name))
    return next((key for key, pattern in table.items() if re.search(pattern, text)), None)

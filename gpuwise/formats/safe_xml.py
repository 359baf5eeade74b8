"""XML with no entities and no outside references."""

from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from gpuwise.core.errors import InputError
from gpuwise.model.raw import check_nesting


def parse_xml(path: Path) -> Element:
    try:
        root: Element = ElementTree.parse(path).getroot()
    except DefusedXmlException as error:
        raise InputError(
            f"{path}: it declares XML entities, which gpuwise doesn't expand. Export it again without them."
        ) from error
    level = [root]
    depth = 0
    while level:
        level = [child for element in level for child in element]
        depth = depth + 1
        check_nesting(path, depth - 4)
    return root

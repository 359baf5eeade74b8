"""Parsing XML with no entities, outside references or deep nesting, by which a small file could exhaust the memory."""

import io
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from gpuwise.core.errors import InputError
from gpuwise.model.raw import check_nesting

# The levels of a format's own, such as COLLADA's library and scene, which don't count as a model's nesting.
_FORMAT_LEVELS = 4


def parse_xml(path: Path, content: bytes | None = None) -> Element:
    """Parse a file, or `content` that was unpacked from it, and give the root element."""
    try:
        root: Element = ElementTree.parse(path if content is None else io.BytesIO(content)).getroot()
    except DefusedXmlException as error:
        raise InputError(
            f"{path}: it declares XML entities, which gpuwise doesn't expand. Export it again without them."
        ) from error
    level = [root]
    depth = 0
    while level:
        level = [child for element in level for child in element]
        depth = depth + 1
        check_nesting(path, depth - _FORMAT_LEVELS)
    return root

"""Expanding Mitsuba's XML into one tree, with its includes put in place and its $parameters filled in."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from gpuwise.core.errors import InputError
from gpuwise.core.files import check_file
from gpuwise.formats.references import is_remote
from gpuwise.formats.safe_xml import parse_xml
from gpuwise.model.raw import check_nesting

# Files that include each other twice over, or parameters that do, double at every step.
_MOST_INCLUDES = 10_000
_MOST_INCLUDED_ELEMENTS = 1_000_000
_LONGEST_VALUE = 10_000


class MitsubaScene:
    """An expanded scene. `root` is the whole tree, and `included` are the other files that went into it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.included: list[Path] = []
        self._parameters: dict[str, str] = {}
        self._folders = [path.parent]
        self._parsed: dict[Path, Element] = {}
        self._written_in: dict[Element, Path] = {}
        self._included_elements = 0
        root = parse_xml(path)
        if root.tag != "scene":
            raise ValueError(f"its root element is <{root.tag}>, where a Sionna scene has <scene>")
        self.root = self._expand(root, path, depth=0)[0]

    def locate(self, name: str, element: Element) -> Path:
        """Find the file that an element names: beside the file that holds the element, or else on the scene's paths."""
        if is_remote(name):
            raise InputError(f"{self.path}: {name} is not a local file, and no network address is read. Copy it here.")
        folders = (self._written_in[element].parent, *self._folders)
        candidates = [folder / name.replace("\\", "/") for folder in folders]
        return next((file for file in candidates if file.exists()), candidates[0])

    def _expand(self, written: Element, file: Path, depth: int) -> list[Element]:
        check_nesting(self.path, depth)
        element = Element(written.tag, {key: self._filled(value) for key, value in written.attrib.items()})
        self._written_in[element] = file
        if element.tag == "include":
            return self._include(self.locate(element.get("filename", ""), element), depth + 1)
        if element.tag == "default":
            self._parameters.setdefault(element.get("name", ""), element.get("value", ""))
        elif element.tag == "path":
            self._folders.append(self.locate(element.get("value", ""), element))
        for child in written:
            element.extend(self._expand(child, file, depth + 1))
        return [element]

    def _include(self, file: Path, depth: int) -> list[Element]:
        if file not in self._parsed:
            try:
                check_file(file)
                self._parsed[file] = parse_xml(file)
            except InputError as error:
                raise InputError(f"{self.path} needs {error}") from error
            except ParseError as error:
                raise InputError(f"{self.path} needs {file}: it is damaged ({error}). Export it again.") from error
        root = self._parsed[file]
        self.included.append(file)
        self._included_elements += sum(1 for _ in root.iter())
        if len(self.included) > _MOST_INCLUDES or self._included_elements > _MOST_INCLUDED_ELEMENTS:
            raise InputError(
                f"{self.path}: its includes are over the limit of {_MOST_INCLUDES:,} files or "
                f"{_MOST_INCLUDED_ELEMENTS:,} elements, or in a loop. Export it as one scene."
            )
        elements = []
        for written in list(root) if root.tag == "scene" else [root]:
            elements += self._expand(written, file, depth)
        return elements

    def _filled(self, text: str) -> str:
        """Put parameters' values into text. An unknown one is left, and is refused only if something needs it."""
        if "$" not in text or not self._parameters:
            return text
        longest_first = sorted(self._parameters, key=len, reverse=True)
        pattern = rf"\$({'|'.join(map(re.escape, longest_first))})"
        filled = re.sub(pattern, lambda found: self._parameters[found[1]], text[: _LONGEST_VALUE + 1])
        if max(len(text), len(filled)) > _LONGEST_VALUE:
            raise InputError(f"{self.path}: a value is over the limit of {_LONGEST_VALUE:,} characters. Shorten it.")
        return filled

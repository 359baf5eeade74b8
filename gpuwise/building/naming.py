"""The names and sizes by which a saved building gives its resolved materials, so that it reads back the same."""

from dataclasses import replace

from gpuwise.building.model import Building, BuildingElement, Wall
from gpuwise.core.names import distinct_names
from gpuwise.model.materials_file import read_rules
from gpuwise.radio.materials import Material
from gpuwise.radio.unnamed import UNNAMED


def _kind(material: Material) -> Material:
    """A material apart from its thickness, which each wall states for itself."""
    return replace(material, thickness=1.0)


class MaterialNames:
    """Names each material of a resolved building. Those that aren't built in just as they are, are `changed`."""

    def __init__(self, building: Building) -> None:
        known = read_rules(None, building.unnamed_walls).materials
        parts = [each.resolved for storey in building.storeys for each in storey.elements]
        used = dict.fromkeys(_kind(part.slab[0].material) for part in parts if not part.unnamed)
        built_in = [each for each in used if each.name in known and each == _kind(known[each.name])]
        others = [each for each in used if each not in built_in]
        names = distinct_names(each.name for each in (*built_in, *others))
        self._names = dict(zip((*built_in, *others), names, strict=True))
        self.changed = {self._names[each]: replace(each, name=self._names[each]) for each in others}
        for name, material in zip(UNNAMED, building.unnamed_materials, strict=False):
            if material != known[name]:
                self.changed[name] = replace(material, name=name)

    def of(self, element: BuildingElement) -> str:
        return element.resolved.unnamed or self._names[_kind(element.resolved.slab[0].material)]

    def thickness_of(self, element: BuildingElement) -> float | None:
        """The thickness to save. What is unnamed and has none goes on taking its material's, whatever that becomes."""
        part = element.resolved
        return None if part.unnamed and element.thickness is None else part.slab[0].thickness

    def sizes_of(self, wall: Wall) -> tuple[float | None, float | None]:
        """A wall's thickness to save, and its width in plan where that is ink or another size."""
        thickness = self.thickness_of(wall)
        return thickness, wall.width or (None if wall.thickness == thickness else wall.thickness)

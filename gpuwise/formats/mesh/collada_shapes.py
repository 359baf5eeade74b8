"""Reading a COLLADA file's sources, primitives and transforms, in float64 so that map coordinates keep their detail."""

from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from gpuwise.geometry.triangulation import fan_corners, points_at, strip_corners, triangulate, triangulate_with_holes

SURFACES = ("triangles", "polylist", "polygons", "tristrips", "trifans")


def numbers(element: Element | None, dtype: type = float) -> np.ndarray:
    """Parse an element's text as numbers. A missing element has none."""
    text = "" if element is None else element.text or ""
    # Some exporters write the decimal comma of their locale.
    return np.array(text.replace(",", ".").split(), dtype=dtype)


def source_rows(source: Element) -> np.ndarray:
    """Parse a source's numbers, one row for each element. A column whose parameter has no name is padding."""
    values = numbers(next((child for child in source if child.tag in ("float_array", "int_array")), None))
    accessor = source.find("technique_common/accessor")
    if accessor is None:
        return values.reshape(-1, 3)
    stride = int(accessor.get("stride", 1))
    values = values[int(accessor.get("offset", 0)) :]
    rows = values[: len(values) // stride * stride].reshape(-1, stride)
    named = [column for column, parameter in enumerate(accessor.findall("param")) if parameter.get("name")]
    return rows[:, named] if len(named) >= 3 else rows


def input_width(element: Element) -> int:
    """Count the indices that each corner has."""
    return 1 + max((int(each.get("offset", 0)) for each in element.findall("input")), default=0)


def triangles_of(primitive: Element, vertices: np.ndarray) -> np.ndarray:
    """Cut one of the `SURFACES` into (N, 3, 3) triangles."""
    vertex_input = primitive.find("input[@semantic='VERTEX']")
    offset = 0 if vertex_input is None else int(vertex_input.get("offset", 0))
    width = input_width(primitive)

    def corners_in(element: Element) -> np.ndarray:
        return numbers(element, np.int64).reshape(-1, width)[:, offset]

    runs = [corners_in(each) for each in primitive.findall("p")] or [np.zeros(0, dtype=np.int64)]
    if primitive.tag in ("tristrips", "trifans"):
        unroll = strip_corners if primitive.tag == "tristrips" else fan_corners
        return points_at(vertices, np.concatenate([unroll(run) for run in runs]))
    corners = np.concatenate(runs)
    if primitive.tag == "triangles":
        return points_at(vertices, corners.reshape(-1, 3))
    if primitive.tag == "polylist":
        sizes = numbers(primitive.find("vcount"), np.int64)
    else:
        sizes = np.array([len(run) for run in runs])
    if sizes.sum() != len(corners):
        raise ValueError("a mesh's corners don't add up to its polygons")
    holed = [
        triangulate_with_holes([points_at(vertices, corners_in(ring)) for ring in polygon])
        for polygon in primitive.findall("ph")
    ]
    return np.concatenate([triangulate(vertices, corners, sizes)[0], *holed])


def node_matrix(node: Element) -> np.ndarray:
    """Multiply a node's transforms into one matrix. The last that is written is applied first."""
    total = np.eye(4)
    for step in node:
        if step.tag in ("matrix", "translate", "scale", "rotate", "lookat", "skew"):
            total = total @ _step_matrix(step.tag, numbers(step))
    return total


def _step_matrix(kind: str, values: np.ndarray) -> np.ndarray:
    if kind == "matrix":
        return values.reshape(4, 4)
    matrix = np.eye(4)
    if kind == "translate":
        matrix[:3, 3] = values
    elif kind == "scale":
        matrix[:3, :3] *= values
    elif kind == "rotate" and values[:3].any():
        matrix[:3, :3] = Rotation.from_rotvec(_unit(values[:3]) * values[3], degrees=True).as_matrix()
    elif kind == "lookat":
        eye, target, up = values.reshape(3, 3)
        back = _unit(eye - target)
        right = _unit(np.cross(up, back))
        matrix[:3] = np.column_stack([right, np.cross(back, right), back, eye])
    elif kind == "skew" and values[0]:
        matrix[:3, :3] = _skew(np.radians(values[0]), turned=values[1:4], along=_unit(values[4:7]))
    return matrix


def _skew(angle: float, turned: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Make RenderMan's skew: points slide parallel to `along`, so that the vector `turned` turns by the angle."""
    across = _unit(turned - (turned @ along) * along)
    before = np.arctan2(turned @ along, turned @ across)
    return np.eye(3) + (np.tan(before + angle) - np.tan(before)) * np.outer(along, across)


def _unit(vector: np.ndarray) -> np.ndarray:
    if not vector.any():
        raise ValueError("a transform has no direction")
    return vector / np.linalg.norm(vector)

"""Cutting polygons, strips and fans into triangles.

A concave polygon is cut by ear clipping, because a fan would close its notches, such as doors.
"""

import mapbox_earcut
import numpy as np

from gpuwise.geometry.vectors import cross, dot

NO_SUCH_VERTEX = "a face refers to a vertex that isn't there"


def triangulate(vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut faces of any sizes into (N, 3, 3) triangles, and give the face of each.

    The faces take `sizes` of the vertex numbers in `corners`, in turn.
    """
    starts = np.cumsum(sizes) - sizes
    triangles = [np.zeros((0, 3, 3))]
    owners = [np.zeros(0, dtype=np.int64)]
    for size in np.unique(sizes).tolist():
        faces = np.flatnonzero(sizes == size)
        pieces, rows = triangulate_equal(vertices, corners[starts[faces, None] + np.arange(size)])
        triangles.append(pieces)
        owners.append(faces[rows])
    return np.concatenate(triangles), np.concatenate(owners)


def triangulate_equal(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut faces of one size, each a row of vertex numbers, into (N, 3, 3) triangles, and give the row of each."""
    rings = points_at(vertices, faces)
    if not np.isfinite(rings).all():
        raise ValueError("a vertex is NaN or infinite")
    size = faces.shape[1]
    if size <= 3:
        return (rings, np.arange(len(rings))) if size == 3 else (np.zeros((0, 3, 3)), np.zeros(0, dtype=np.int64))
    local = rings - rings[:, :1]
    normals = cross(local, np.roll(local, -1, axis=1)).sum(axis=1)
    edges = np.roll(local, -1, axis=1) - local
    convex = (dot(cross(edges, np.roll(edges, -1, axis=1)), normals[:, None]) > 0).all(axis=1)
    triangles, owners = [], []
    for row in np.flatnonzero(~convex):
        flat = np.delete(local[row], np.abs(normals[row]).argmax(), axis=1)
        ears = mapbox_earcut.triangulate_float64(np.ascontiguousarray(flat), np.array([size], dtype=np.uint32))
        triangles.append(rings[row][ears.reshape(-1, 3)])
        owners.append(np.full(len(ears) // 3, row))
    triangles.append(rings[convex][:, fan_corners(np.arange(size))].reshape(-1, 3, 3))
    owners.append(np.repeat(np.flatnonzero(convex), size - 2))
    return np.concatenate(triangles), np.concatenate(owners)


def split_by(triangles: np.ndarray, group: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Share triangles out by their group, and give each group's number and its triangles, in their order."""
    order = np.argsort(group, kind="stable")
    numbers, starts = np.unique(group[order], return_index=True)
    return list(zip(numbers.tolist(), np.split(triangles[order], starts[1:]), strict=False))


def strip_corners(corners: np.ndarray) -> np.ndarray:
    """Unroll a triangle strip into (N, 3) vertex numbers, all wound one way, less those that only join two runs."""
    faces = np.column_stack([corners[:-2], corners[1:-1], corners[2:]])
    faces[1::2] = faces[1::2, ::-1].copy()
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def fan_corners(corners: np.ndarray) -> np.ndarray:
    """Unroll a triangle fan into (N, 3) vertex numbers."""
    return np.column_stack([np.repeat(corners[:1], len(corners[2:])), corners[1:-1], corners[2:]])


def points_at(vertices: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Look up vertices by number. One out of range is refused, where NumPy would count a negative one from the end."""
    if corners.size and not 0 <= corners.min() <= corners.max() < len(vertices):
        raise ValueError(NO_SUCH_VERTEX)
    return vertices[corners]


def triangulate_with_holes(rings: list[np.ndarray]) -> np.ndarray:
    """Cut a flat polygon into (N, 3, 3) triangles. The first ring is its outline, and the others are its holes."""
    points = np.concatenate(rings)
    if not np.isfinite(points).all():
        raise ValueError("a vertex is NaN or infinite")
    outline = rings[0] - points[0]
    normal = cross(outline, np.roll(outline, -1, axis=0)).sum(axis=0)
    flat = np.delete(points - points[0], np.abs(normal).argmax(), axis=1)
    ends = np.cumsum([len(ring) for ring in rings]).astype(np.uint32)
    triangles = points[mapbox_earcut.triangulate_float64(np.ascontiguousarray(flat), ends).reshape(-1, 3)]
    backwards = cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) @ normal < 0
    triangles[backwards] = triangles[backwards, ::-1]
    return triangles

"""Polygons into triangles. A fan would close the notches of concave faces, such as doors."""

import mapbox_earcut
import numpy as np

from gpuwise.geometry.vectors import cross, dot


def triangulate(vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 3, 3) triangles and the face of each. Faces have `sizes` of the vertex numbers in `corners`, in turn."""
    if len(corners) and not 0 <= corners.min() <= corners.max() < len(vertices):
        raise ValueError("a face refers to a vertex that isn't there")
    if not np.isfinite(vertices).all():
        raise ValueError("a vertex is NaN or infinite")
    starts = np.cumsum(sizes) - sizes
    triangles = [np.zeros((0, 3, 3))]
    owners = [np.zeros(0, dtype=np.int64)]
    for size in np.unique(sizes[sizes >= 3]).tolist():
        faces = np.flatnonzero(sizes == size)
        rings = vertices[corners[starts[faces, None] + np.arange(size)]]
        convex = np.ones(len(faces), dtype=bool)
        if size > 3:
            local = rings - rings[:, :1]
            normals = cross(local, np.roll(local, -1, axis=1)).sum(axis=1)
            edges = np.roll(local, -1, axis=1) - local
            convex[:] = (dot(cross(edges, np.roll(edges, -1, axis=1)), normals[:, None]) > 0).all(axis=1)
            for row in np.flatnonzero(~convex):
                flat = np.delete(local[row], np.abs(normals[row]).argmax(), axis=1)
                ears = mapbox_earcut.triangulate_float64(np.ascontiguousarray(flat), np.array([size], dtype=np.uint32))
                triangles.append(rings[row][ears.reshape(-1, 3)])
                owners.append(np.full(len(ears) // 3, faces[row]))
        fan = np.column_stack([np.zeros(size - 2, dtype=int), np.arange(1, size - 1), np.arange(2, size)])
        triangles.append(rings[convex][:, fan].reshape(-1, 3, 3))
        owners.append(np.repeat(faces[convex], size - 2))
    return np.concatenate(triangles), np.concatenate(owners)


def split_by(triangles: np.ndarray, group: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each group's number and its triangles."""
    order = np.argsort(group, kind="stable")
    numbers, starts = np.unique(group[order], return_index=True)
    return list(zip(numbers.tolist(), np.split(triangles[order], starts[1:]), strict=False))


def strip_corners(corners: np.ndarray) -> np.ndarray:
    """(N, 3) vertex numbers of a triangle strip, all wound one way. Those that only join two runs are left out."""
    faces = np.column_stack([corners[:-2], corners[1:-1], corners[2:]])
    faces[1::2] = faces[1::2, ::-1].copy()
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def fan_corners(corners: np.ndarray) -> np.ndarray:
    """(N, 3) vertex numbers of a triangle fan."""
    return np.column_stack([np.repeat(corners[:1], len(corners[2:])), corners[1:-1], corners[2:]])


def points_at(vertices: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """The vertices with these numbers."""
    if corners.size and not 0 <= corners.min() <= corners.max() < len(vertices):
        raise ValueError("a face refers to a vertex that isn't there")
    return vertices[corners]


def triangulate_with_holes(rings: list[np.ndarray]) -> np.ndarray:
    """(N, 3, 3) triangles of the flat polygon whose outline is the first ring, and whose holes are the others."""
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

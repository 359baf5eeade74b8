"""Small helpers over arrays of 3-vectors and over runs of equal keys."""

import numpy as np
import scipy


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cross product, in a third of the time that np.cross takes."""
    (ax, ay, az) = np.moveaxis(a, -1, 0)
    (bx, by, bz) = np.moveaxis(b, -1, 0)
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def norm(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def unit(a: np.ndarray) -> np.ndarray:
    """Unit vectors; a zero vector stays zero."""
    return a / np.maximum(norm(a), 1e-150)[..., None]


def area_vectors(triangles: np.ndarray) -> np.ndarray:
    """Each triangle's normal, as long as its area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def label_rows(rows: np.ndarray) -> np.ndarray:
    """A number from 0 up for each distinct row."""
    order = np.lexsort(rows.T)
    result = np.zeros(len(rows), dtype=np.int64)
    result[order[1:]] = np.cumsum((np.diff(rows[order], axis=0) != 0).any(axis=1))
    return result


def label_linked(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """The connected component of each of `count` items, where `first[i]` is linked to `second[i]`."""
    links = scipy.sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(scipy.sparse.csgraph.connected_components(links, directed=False)[1])


def best_of_each(group: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """The index of the cheapest member of each group that has any; ties go to the first."""
    order = np.lexsort((cost, group))
    return order[np.diff(group[order], prepend=-1) != 0]


def rank_in_run(sorted_keys: np.ndarray) -> np.ndarray:
    """0, 1, 2... within each run of equal keys."""
    return np.arange(len(sorted_keys)) - np.searchsorted(sorted_keys, sorted_keys)


def label_overlaps(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """For each interval, the number of the unbroken stretch that it is part of, from the lowest up."""
    order = np.argsort(low)
    reached = np.maximum.accumulate(high[order])
    stretch = np.zeros(len(low), dtype=np.int64)
    stretch[order[1:]] = np.cumsum(low[order[1:]] > reached[:-1])
    return stretch


def weighted_quantile(values: np.ndarray, weights: np.ndarray, share: float) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), share * weights.sum())]])


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    return weighted_quantile(values, weights, 0.5)

"""The host's side of diffraction: its buffers, and launches that are bounded by their work."""

from typing import Any

import numpy as np

from gpuwise.trace.device.headers import constant
from gpuwise.trace.device.launcher import Launcher

# The pairs of a lit edge and a tile that one launch may have to try. At worst each costs a CPU core about a
# microsecond, so a GPU should stay far below the two seconds after which one with a display ends a kernel.
PAIRS_AT_ONCE = 2**24
# Their queue takes 8 bytes a pair, and at most an eighth of the device's memory.
_MEMORY_PER_PAIR = 8 * 8
# The pairs of a station and an edge that one launch of `find_lit_edges` may have to try. Each is up to 32 rays.
_EDGES_AT_ONCE = 2**20


def most_stations(wedge_count: int) -> int:
    """How many stations a batch may have, for the sake of `find_lit_edges` and its list. Patches count as wedges do."""
    return _EDGES_AT_ONCE // max(wedge_count, 1)


def add_diffraction(launcher: Launcher, counters: Any, *, edges: int, tiles: int) -> None:
    """Add the diffracted paths to the direct gains. `edges` counts every wedge once for each station."""
    if edges:
        _add_wedges(launcher, counters, edges=edges, tiles=tiles)
    launcher.launch("trace_profile")
    launcher.launch("accumulate_order", diffracting=1)


def _add_wedges(launcher: Launcher, counters: Any, *, edges: int, tiles: int) -> None:
    """Add the paths round single edges.

    The host doesn't wait to learn how many edges are lit. It launches for all, and the spare launches are empty. The
    queue has room for every pair that a launch tries, so it never overflows.
    """
    pairs = min(PAIRS_AT_ONCE, launcher.device.most_bytes // _MEMORY_PER_PAIR)
    step = min(max(pairs // tiles, 1), edges)
    launcher.buffer("lit", constant("LIT_WORDS") * edges, np.int32)
    launcher.buffer("visible", step * tiles, np.uint64)
    queued = constant("VISIBLE_COUNT")
    launcher.launch("find_lit_edges")
    for first in range(0, edges, step):
        counters[queued : queued + 1].fill(0)
        launcher.launch("find_edge_receivers", lit_from=first, lit_to=first + step)
        launcher.launch("diffract")

"""The host's side of diffuse scattering: launches that are bounded by their work."""

from typing import Any

import numpy as np

from gpuwise.trace.device.diffraction import PAIRS_AT_ONCE
from gpuwise.trace.device.headers import constant
from gpuwise.trace.device.launcher import Launcher


def add_scattering(launcher: Launcher, counters: Any, *, patches: int, tiles: int) -> None:
    """Add the scattered paths to the gains. `patches` counts every patch once for each station.

    The list of lit edges is done with by now, and lit patches take its place.
    """
    launcher.buffer("lit", constant("LIT_PATCH_WORDS") * patches, np.int32)
    listed = constant("LIT_COUNT")
    counters[listed : listed + 1].fill(0)
    launcher.launch("find_lit_patches")
    step = max(PAIRS_AT_ONCE // tiles, 1)
    for first in range(0, patches, step):
        launcher.launch("scatter", lit_from=first, lit_to=first + step)
    launcher.launch("accumulate_order", diffracting=0)

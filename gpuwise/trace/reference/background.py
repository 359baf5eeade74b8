"""The background of a calibrated or furnished scene, as in kernels/propagation/background.h."""

import numpy as np

from gpuwise.geometry.vectors import norm
from gpuwise.radio.clutter import NEAREST_DISTANCE
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.field import antenna_gain, free_space
from gpuwise.trace.tables import TraceModel


def background(model: TraceModel, stations: Transmitters, points: np.ndarray) -> np.ndarray:
    """(S, R): the gain that the background adds from each station at each point."""
    gains = np.zeros((len(stations), len(points)))
    for row, gain in enumerate(gains):
        line = points - stations.position[row]
        distance = np.maximum(norm(line), NEAREST_DISTANCE)
        unobstructed = antenna_gain(stations[row : row + 1], line / distance[:, None]) * free_space(model, distance)
        gain[:] = unobstructed * model.settings.clutter.background_share(distance)
    if compartments := model.compartments:
        gains *= compartments.passing(compartments.locate(stations.position), compartments.locate(points))
    return gains

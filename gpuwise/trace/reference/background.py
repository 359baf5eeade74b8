"""The background of a calibrated scene, as in kernels/propagation/background.h."""

import numpy as np

from gpuwise.geometry.vectors import norm
from gpuwise.radio.clutter import NEAREST_DISTANCE
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.field import antenna_gain, free_space
from gpuwise.trace.tables import TraceModel


def background(model: TraceModel, station: Transmitters, points: np.ndarray) -> np.ndarray:
    """The gain that the background adds at each point."""
    line = points - station.position[0]
    distance = np.maximum(norm(line), NEAREST_DISTANCE)
    unobstructed = antenna_gain(station, line / distance[:, None]) * free_space(model, distance)
    return np.asarray(unobstructed * model.settings.clutter.background_share(distance))

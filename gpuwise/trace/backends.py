"""Choosing a back end, and saying why."""

import logging
from typing import NamedTuple

from gpuwise.core.errors import BackendError, InputError, suggestion
from gpuwise.trace.device.cuda import CudaDevice
from gpuwise.trace.device.devices import CpuDevice
from gpuwise.trace.device.pipeline import Pipeline
from gpuwise.trace.device.probe import probe
from gpuwise.trace.engine import Engine
from gpuwise.trace.reference.engine import NumpyEngine
from gpuwise.trace.tables import TraceModel

log = logging.getLogger(__name__)

BACKENDS = ("cuda", "cpu", "numpy")


class BackendChoice(NamedTuple):
    name: str
    reason: str
    engine: Engine


def choose_backend(backend: str, model: TraceModel, threads: int) -> BackendChoice:
    """The back end asked for, or for "auto" the best that works."""
    if backend not in ("auto", *BACKENDS):
        raise InputError(f"unknown backend '{backend}'. {suggestion(str(backend), ('auto', *BACKENDS))}")
    if backend != "auto":
        return BackendChoice(backend, "It was asked for.", _start(backend, model, threads))
    passed_over = []
    for name in BACKENDS[:-1]:
        try:
            engine = _start(name, model, threads)
        except BackendError as error:
            passed_over.append(str(error))
        else:
            return BackendChoice(name, " ".join(passed_over) or "A GPU was found.", engine)
    log.warning("Running on the slow numpy back end. %s", passed_over[-1])
    return BackendChoice("numpy", " ".join(passed_over), NumpyEngine(model, threads))


def _start(name: str, model: TraceModel, threads: int) -> Engine:
    if name == "numpy":
        return NumpyEngine(model, threads)
    if name == "cpu":
        try:
            return Pipeline(model, CpuDevice(threads))
        except BackendError as error:
            raise BackendError(f"No cpu back end: {error}") from error
    try:
        device = CudaDevice()
        probe(device)
        return Pipeline(model, device)
    except BackendError as error:
        raise BackendError(f"No cuda back end: {error}") from error

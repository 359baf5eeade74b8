"""Carrying on without a GPU that has failed."""

import logging
from dataclasses import replace
from typing import TypeVar

from gpuwise.core.errors import BackendError
from gpuwise.study.study import Study

log = logging.getLogger(__name__)

S = TypeVar("S", bound=Study)


def without_gpu(study: S, fault: BackendError) -> S:
    """The same study on the CPU, with a warning that says why. If it wasn't on a GPU, the fault is raised again."""
    if study.tracer.backend != "cuda":
        raise fault
    try:
        twin = _on(study, "cpu", fault)
    except BackendError:  # It was installed without a compiler.
        twin = _on(study, "numpy", fault)
    log.warning("%s", twin.provenance.warnings[-1])
    return twin


def _on(study: S, backend: str, fault: BackendError) -> S:
    warning = f"The remaining maps are traced on the {backend} back end, because the cuda back end stopped: {fault}"
    twin = replace(
        study,
        bands=tuple(replace(band, backend=backend) for band in study.bands),
        provenance=replace(study.provenance, warnings=(*study.provenance.warnings, warning)),
    )
    _ = twin.tracers  # A back end that doesn't work fails now.
    return twin

"""What the pipeline asks of a device, and the kernels as each one takes them: a library for the CPU, or source."""

import ctypes
import os
from functools import cache
from typing import Any, Protocol

import numpy as np

from gpuwise.core.errors import BackendError
from gpuwise.core.files import installed_file
from gpuwise.trace.device.headers import KERNELS

CPU_VARIANTS = ("avx512", "avx2", "portable")
_CACHE_LINE = 64
# Multiply-adds aren't fused, so that a GPU gives the same bits as a processor.
CUDA_OPTIONS = ("--std=c++17", "--fmad=false")
# In the order in which they need each other, as in kernels/cpu_variant.cpp.
_CUDA_SOURCES = (
    "portable simd/lanes_warp job records scoring/job simd/geometry simd/angles bvh/sweep bvh/bvh bvh/batched_walk "
    "propagation/field propagation/sums propagation/air specular/ground_lag propagation/volumes propagation/crossings "
    "propagation/walls specular/pairs specular/image_method specular/bundles specular/candidates specular/packets "
    "specular/sbr diffraction/lit_edges diffraction/utd bvh/receiver_walk bvh/blockers diffraction/utd_bounds "
    "diffraction/edge_visibility diffraction/diffraction diffraction/profile specular/ground_reflection "
    "scattering/patches scattering/lambertian propagation/background scoring/sites scoring/channels scoring/sinr "
    "scoring/score catalogue cuda_entries"
)


class OutOfDeviceMemory(BackendError):
    """An allocation failed. The device still works, so less may be asked of it."""


class Device(Protocol):
    """A GPU or the CPU, as something that holds arrays and runs kernels.

    Its arrays are flat, and have `fill`, `size`, `nbytes` and slicing.
    """

    # How much working memory a batch of stations should take, and how much it may.
    batch_bytes: int
    most_bytes: int

    def upload(self, array: np.ndarray) -> Any: ...
    def zeros(self, count: int, dtype: type) -> Any: ...
    def download(self, array: Any) -> np.ndarray: ...
    def address(self, array: Any) -> int: ...
    def launch(self, kernel: str, job: np.ndarray) -> None: ...


@cache
def _library(path: str) -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(path)
    except OSError as error:
        raise BackendError(
            f"the compiled kernels can't be loaded ({error}). Install GCC or Clang, then install gpuwise again."
            if os.path.exists(path)  # noqa: PTH110
            else "gpuwise was installed without a C++ compiler. Install GCC or Clang, then install gpuwise again."
        ) from error
    library.gpuwise_launch.argtypes = [ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p, ctypes.c_int]
    return library


@cache
def library_path() -> str:
    return str(installed_file("trace/libkernels.so"))


def cpu_variants() -> list[str]:
    """The instruction sets that this processor runs, best first."""
    return [name for name in CPU_VARIANTS if _library(library_path()).gpuwise_supports(name.encode())]


class CpuDevice:
    """The CPU's cores, running the compiled kernels for the best instruction set that they have."""

    # Small batches keep the hash sets in cache.
    batch_bytes = 48 * 2**20
    most_bytes = 2**30

    def __init__(self, threads: int) -> None:
        usable = cpu_variants()
        self.variant = os.environ.get("GPUWISE_CPU") or usable[0]
        if self.variant not in usable:
            raise BackendError(f"GPUWISE_CPU is '{self.variant}'. Unset it, or use one of: {', '.join(usable)}.")
        self.threads = threads
        self._launch = _library(library_path()).gpuwise_launch

    def upload(self, array: np.ndarray) -> np.ndarray:
        copy = self.zeros(array.size, array.dtype.type)
        copy[:] = array
        return copy

    def zeros(self, count: int, dtype: type) -> np.ndarray:
        """An array of zeros, aligned to a cache line so that no row of lanes straddles two."""
        size = count * np.dtype(dtype).itemsize
        raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
        return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(dtype)

    def download(self, array: np.ndarray) -> np.ndarray:
        return array.copy()

    def address(self, array: np.ndarray) -> int:
        return array.ctypes.data

    def launch(self, kernel: str, job: np.ndarray) -> None:
        if self._launch(self.variant.encode(), kernel.encode(), job.ctypes.data, self.threads):
            raise BackendError("the compiled kernels are older than the package. Install gpuwise again.")


def cuda_source() -> str:
    """The kernels as one string, because CuPy's cache ignores included files."""
    return "".join(f'#line 1 "{name}.h"\n{(KERNELS / f"{name}.h").read_text()}' for name in _CUDA_SOURCES.split())

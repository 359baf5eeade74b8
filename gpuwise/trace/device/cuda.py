"""An NVIDIA GPU, through CuPy. Every call is made on our own device, and every failure is a BackendError."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from gpuwise.core.errors import BackendError
from gpuwise.trace.device.devices import CUDA_OPTIONS, OutOfDeviceMemory, cuda_source

# Threads in a block, as in kernels/cuda_entries.h.
_BLOCK = 128
# A launch has this many blocks for each multiprocessor: a few times what one holds, so that uneven items even out.
_BLOCKS_EACH = 16
# CUDA 13 compiles for compute capability 7.5 (Turing) and later.
_CUDA_13 = 13000
_OLDEST_FOR_CUDA_13 = 75
_USE_CUDA_12 = "Uninstall cupy-cuda13x, and install gpuwise's cuda12 extra."
# Characters of CuPy's message that we pass on. A compiler's log can run to pages.
_LONGEST_CAUSE = 200


class CudaDevice:
    """The GPU that is current when it is made, whichever thread uses it later."""

    def __init__(self) -> None:
        self._cupy = _import_cupy()
        self._kernels: dict[str, Any] = {}
        try:
            self._device = self._cupy.cuda.Device()
            self._check_age()
            self._module = self._cupy.RawModule(code=cuda_source(), options=CUDA_OPTIONS)
            self._blocks = _BLOCKS_EACH * int(self._device.attributes["MultiProcessorCount"])
            free_bytes, _ = self._device.mem_info
            # One station's SBR rays may take twice this, and the scene needs room too.
            self.most_bytes = int(free_bytes) // 3
        except BackendError:
            raise
        except Exception as error:
            raise _explained(error) from error
        self.batch_bytes = min(self.most_bytes // 2, 2**30)

    def _check_age(self) -> None:
        capability = int(self._device.compute_capability)
        if capability < _OLDEST_FOR_CUDA_13 and self._cupy.cuda.runtime.runtimeGetVersion() >= _CUDA_13:
            raise BackendError(
                f"CUDA 13 can't compile for this GPU, whose compute capability is {capability / 10:.1f} "
                f"(Pascal and Volta are too old for it). {_USE_CUDA_12}"
            )

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call into CuPy. A kernel's fault surfaces at some later call, so any of them can fail."""
        try:
            with self._device:
                try:
                    return function(*arguments)
                except MemoryError:
                    self._cupy.get_default_memory_pool().free_all_blocks()
                    return function(*arguments)
        except Exception as error:  # CuPy's failures share no base class.
            raise _explained(error) from error

    def upload(self, array: np.ndarray) -> "CudaArray":
        return CudaArray(self, self.call(self._cupy.asarray, np.ascontiguousarray(array)))

    def zeros(self, count: int, dtype: type) -> "CudaArray":
        return CudaArray(self, self.call(self._cupy.zeros, count, dtype))

    def download(self, array: "CudaArray") -> np.ndarray:
        return self.call(array.raw.get)

    def address(self, array: "CudaArray") -> int:
        return int(array.raw.data.ptr)

    def launch(self, kernel: str, job: np.ndarray) -> None:
        if kernel not in self._kernels:
            self._kernels[kernel] = self.call(self._module.get_function, f"{kernel}_kernel")
        # CuPy passes a host array of one element by value.
        self.call(self._kernels[kernel], (self._blocks,), (_BLOCK,), (job.copy(),))


class CudaArray:
    """A flat CuPy array that is worked on by its own GPU, and not by the calling thread's current one."""

    def __init__(self, device: CudaDevice, raw: Any) -> None:
        self._device = device
        self.raw = raw
        self.size: int = raw.size
        self.nbytes: int = raw.nbytes

    def __getitem__(self, piece: slice) -> "CudaArray":
        return CudaArray(self._device, self._device.call(self.raw.__getitem__, piece))

    def __setitem__(self, piece: slice, source: "CudaArray") -> None:
        self._device.call(self.raw.__setitem__, piece, source.raw)

    def fill(self, value: int) -> None:
        self._device.call(self.raw.fill, value)


def _import_cupy() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # CuPy warns at import of what our errors say better.
            import cupy
    except ModuleNotFoundError as error:
        raise BackendError(
            f"{error.name} is not installed (with an NVIDIA GPU, install the cuda13 extra, or cuda12 for a Pascal or "
            "Volta GPU or an older driver)."
        ) from error
    except Exception as error:
        raise _explained(error) from error
    return cupy


def _explained(error: Exception) -> BackendError:
    """One of CuPy's failures, with a remedy."""
    first_line = str(error).strip().partition("\n")[0]
    cause = f"{type(error).__name__}: {first_line[:_LONGEST_CAUSE]}"
    if isinstance(error, MemoryError):
        return OutOfDeviceMemory(
            f"the GPU is out of memory ({cause}). Close other programs that use it, or use the cpu back end."
        )
    if "InsufficientDriver" in cause:
        remedy = (
            "Install or update NVIDIA's driver, or use the cpu back end. An older driver may need the cuda12 extra."
        )
    else:
        remedy = "Check the driver and CuPy with `gpuwise doctor`, or use the cpu back end."
    return BackendError(f"CUDA failed ({cause}). {remedy}")

"""Launching kernels, each of which takes one struct of pointers and numbers: its job."""

from typing import Any

import numpy as np

from gpuwise.trace.device.devices import Device
from gpuwise.trace.device.headers import struct_dtype


class Launcher:
    """Holds a job of the C type `struct`, and the device memory that it points to."""

    def __init__(self, device: Device, struct: str) -> None:
        self.device = device
        self._job = np.zeros(1, dtype=struct_dtype(struct))
        self._bound: dict[str, Any] = {}
        self._buffers: dict[str, Any] = {}

    def bind(self, **arrays: Any) -> None:
        """Point the job at device arrays, and keep them alive."""
        self._bound.update(arrays)
        self.set(**{name: 0 if array is None else self.device.address(array) for name, array in arrays.items()})

    def upload(self, **arrays: np.ndarray) -> None:
        """Copy flat host arrays to the device, and point the job at them."""
        self.bind(**{name: self.device.upload(array) for name, array in arrays.items()})

    def set(self, **numbers: float) -> None:
        for name, number in numbers.items():
            self._job[name] = number

    def launch(self, kernel: str, **numbers: float) -> None:
        self.set(**numbers)
        self.device.launch(kernel, self._job)

    def buffer(self, name: str, count: int, dtype: type) -> Any:
        """Bind working memory that is kept from batch to batch. New memory is zero; old is as it was left."""
        if name not in self._buffers or self._buffers[name].size < count:
            self._buffers.pop(name, None)
            self.bind(**{name: None})
            self._buffers[name] = self.device.zeros(max(count, 1), dtype)
        self.bind(**{name: self._buffers[name][: max(count, 1)]})
        return self._bound[name]

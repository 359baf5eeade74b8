"""A stand-in for CuPy that is as strict as the real one, and runs the GPU's kernel source on the CPU.

It also counts launches, waits and bytes moved.
"""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
import types
import weakref
from collections import Counter
from pathlib import Path

import numpy as np
from filelock import FileLock

from gpuwise.trace.packing import job_dtype

traffic = Counter()
launches = []
_allocations = weakref.WeakValueDictionary()


class ndarray:
    """Offers only what the back end may rely on, and never turns into a host array by itself."""

    def __init__(self, host):
        self._host = host
        self.size, self.nbytes, self.dtype = host.size, host.nbytes, host.dtype
        self.data = types.SimpleNamespace(ptr=host.ctypes.data if host.size else 0)
        _allocations[id(self)] = self

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __getitem__(self, key):
        assert isinstance(key, slice) and key.step is None
        return ndarray(self._host[key])

    def __setitem__(self, key, value):
        if not isinstance(value, ndarray):
            raise ValueError("non-scalar numpy.ndarray cannot be used for fill")
        self._host[key] = value._host

    def fill(self, value):
        traffic["fills"] += 1
        self._host.fill(value)

    def get(self):
        traffic.update(waits=1, bytes_down=self.nbytes)
        return self._host.copy()


def asarray(host):
    assert isinstance(host, np.ndarray) and host.flags.c_contiguous and host.ndim == 1 and host.dtype.names is None
    assert host.dtype != np.float64, "the kernels take no doubles"
    traffic.update(uploads=1, bytes_up=host.nbytes)
    return ndarray(host.copy())


def zeros(count, dtype):
    return ndarray(np.zeros(count, dtype))


class _Device:
    def __init__(self):
        self.attributes = {"MultiProcessorCount": 1}
        self.mem_info = (free_bytes, free_bytes)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        return False


free_bytes = 8 * 2**30
cuda = types.SimpleNamespace(Device=_Device)


def pack_argument(value):
    """The bytes that CuPy would hand to a kernel."""
    if isinstance(value, ndarray):
        return np.uint64(value.data.ptr).tobytes()
    if isinstance(value, np.ndarray) and value.size == 1:
        return value.tobytes()
    if isinstance(value, np.number):
        return value.tobytes()
    if type(value) in (int, float):
        return np.array(value, np.int64 if type(value) is int else np.float64).tobytes()
    raise TypeError(f"Unsupported type {type(value)}")


class RawModule:
    def __init__(self, *, code, options):
        assert isinstance(options, tuple) and "#include" not in code
        self._code = code

    def get_function(self, name):
        library = _compile(self._code)
        run, size = getattr(library, f"run_{name}"), getattr(library, f"size_{name}")()
        run.argtypes = [ctypes.c_char_p, ctypes.c_uint, ctypes.c_uint]

        def launch(grid, block, arguments):
            assert all(isinstance(each, tuple) for each in (grid, block, arguments)) and grid[0] > 0 and block[0] <= 128
            packed = [pack_argument(each) for each in arguments]
            assert list(map(len, packed)) == [size]
            _check_pointers(np.frombuffer(packed[0], job_dtype())[0])
            traffic["launches"] += 1
            launches.append((name, list(map(len, packed))))
            run(packed[0], grid[0], block[0])

        return launch


def _check_pointers(job):
    live = {0} | {array.data.ptr for array in list(_allocations.values())}
    wild = [name for name in job.dtype.names if job.dtype[name] == np.uint64 and job[name] not in live]
    assert not wild, f"{wild} point at host memory, or at memory that was freed"


_libraries = {}


def _compile(code):
    if code not in _libraries:
        names = re.findall(r"X\((\w+), \d+\)", code)
        source = (Path(__file__).parent / "cuda_shim.h").read_text() + code
        for name in names:
            source += (
                f'extern "C" void run_{name}_kernel(const void* a, unsigned b, unsigned t)'
                f" {{ run_grid({name}_kernel, a, b, t); }}\n"
                f'extern "C" int size_{name}_kernel() {{ return argument_size({name}_kernel); }}\n'
            )
        flags = ["-std=c++17", "-O2", "-ffp-contract=off", "-shared", "-fPIC", *os.environ.get("CXXFLAGS", "").split()]
        folder = Path(tempfile.gettempdir()) / f"gpuwise-tests-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        path = folder / f"{hashlib.sha256((source + str(flags)).encode()).hexdigest()[:16]}.so"
        with FileLock(f"{path}.lock"):
            if not path.exists():
                subprocess.run(
                    ["c++", *flags, "-x", "c++", "-", "-o", f"{path}.new"], input=source.encode(), check=True
                )
                Path(f"{path}.new").replace(path)
        _libraries[code] = ctypes.CDLL(str(path))
    return _libraries[code]

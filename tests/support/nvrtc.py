"""Compiles the kernels for a named GPU through CuPy's own path, with no GPU present."""

import re
from unittest import mock

from gpuwise.trace.device.devices import CUDA_OPTIONS, cuda_source

ARCHITECTURES = (75, 120)


def _options():
    from cupy._core.core import assemble_cupy_compiler_options

    return (*assemble_cupy_compiler_options(CUDA_OPTIONS), "-ftz=true")


def compile_for(architecture, kind):
    """The "ptx" or the "cubin"."""
    from cupy.cuda import compiler

    flag = f"-arch={'compute' if kind == 'ptx' else 'sm'}_{architecture}"
    with mock.patch.object(compiler, "_get_arch_for_options_for_nvrtc", return_value=(flag, kind)):
        return compiler.compile_using_nvrtc(cuda_source(), _options())[0]


def resources(architecture):
    """Each kernel's registers, and its bytes of stack and of spills."""
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(cuda_source(), "kernels.cu", [], [])
    nvrtc.compileProgram(program, (*_options(), f"-arch=sm_{architecture}", "--ptxas-options=-v"))
    pattern = (
        r"properties for (\w+)_kernel\n.*?(\d+) bytes stack frame, (\d+) bytes spill stores.*\n.*Used (\d+) registers"
    )
    found = re.findall(pattern, nvrtc.getProgramLog(program))
    return {
        name: {"registers": int(used), "stack": int(stack), "spills": int(spills)}
        for name, stack, spills, used in found
    }


if __name__ == "__main__":
    for each in ARCHITECTURES:
        for kernel, figures in resources(each).items():
            print(f"sm_{each}", kernel, figures)

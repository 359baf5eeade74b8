"""What the host reads from the kernels' headers, so that the two can't drift apart."""

import re
from functools import cache
from pathlib import Path

import numpy as np

KERNELS = Path(__file__).parents[1] / "kernels"
_SHARED_WITH_THE_HOST = ("job.h", "scoring/job.h")


@cache
def _text() -> str:
    return "".join((KERNELS / name).read_text() for name in _SHARED_WITH_THE_HOST)


@cache
def struct_dtype(name: str) -> np.dtype:
    """The layout of a struct that kernels take as their argument."""
    body = _text().partition(f"struct {name} {{")[2].partition("};")[0]
    fields = re.findall(r"^  ([\w *]+) (\w+);", body, flags=re.MULTILINE)
    kinds = {"int": np.int32, "float": np.float32}
    return np.dtype([(field, np.uint64 if "*" in kind else kinds[kind]) for kind, field in fields], align=True)


@cache
def constant(name: str) -> int:
    """The value of one of their integer constants."""
    return int(re.findall(rf"constexpr int {name} = (\d+);", _text())[0])

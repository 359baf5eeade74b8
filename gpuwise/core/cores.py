"""How many cores to use."""

import os

from gpuwise.core.errors import InputError


def thread_count(threads: int | None = None) -> int:
    """The threads asked for, or else those of GPUWISE_THREADS, or else one for each core that we may use."""
    asked = os.environ.get("GPUWISE_THREADS") or None if threads is None else threads
    if asked is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not str(asked).isdecimal() or not 1 <= int(asked) <= 1024:
        raise InputError(f"threads (or GPUWISE_THREADS) is '{asked}'. Give a whole number from 1 to 1024.")
    return int(asked)

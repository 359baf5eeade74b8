"""A local Dask worker that ends when the process that started it does, however that ends."""

import asyncio
import os
import shutil
import sys
import threading


def _end_with_parent(folder: str) -> None:
    os.read(0, 1)  # The parent holds the other end, and never writes.
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


async def _serve(scheduler: str, threads: int, folder: str) -> None:
    from distributed import Worker

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0, "local_directory": folder}
    async with Worker(scheduler, nthreads=threads, **options) as worker:  # type: ignore[arg-type]
        await worker.finished()


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, args=(sys.argv[3],), daemon=True).start()
    asyncio.run(_serve(sys.argv[1], int(sys.argv[2]), sys.argv[3]))
    os._exit(0)

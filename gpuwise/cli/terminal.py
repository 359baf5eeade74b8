"""All that the command line prints. Results go to standard output, and everything else to standard error."""

import logging
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer

BAD_INPUT = 2
NOT_MET = 3
# Without a terminal, progress is a plain line this many seconds apart.
_LOG_INTERVAL = 5.0


def _harmless(text: str) -> str:
    """Text that can't steer the terminal or fail to print, though its names come from files."""
    encoding = sys.stdout.encoding or "utf-8"
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text).encode(encoding, "replace").decode(encoding)


def say(text: str = "") -> None:
    typer.echo(_harmless(text))


def complain(text: str) -> None:
    sys.stderr.write(_harmless(text) + "\n")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table

    grid = Table(box=None, pad_edge=False)
    for title in header:
        grid.add_column(title, overflow="fold")
    for row in rows:
        grid.add_row(*(_harmless(str(cell)) for cell in row))
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200).print(grid)


class _Handler(logging.Handler):
    """Prints each message of the log once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage().strip()
        if text not in self._said:
            self._said.add(text)
            complain(text)


@contextmanager
def showing_logs() -> Iterator[None]:
    log = logging.getLogger("gpuwise")
    handler = _Handler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the fraction done: a bar with the time left on a terminal, and plain lines in a log."""
    if not sys.stderr.isatty():
        due = 0.0

        def line(done: float) -> None:
            nonlocal due
            if time.monotonic() >= due:
                complain(f"{title}: {done:.0%}")
                due = time.monotonic() + _LOG_INTERVAL

        yield line
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done: bar.update(task, total=1, completed=done)

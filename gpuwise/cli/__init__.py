"""The `gpuwise` command. Each command imports what it needs when it runs, so that --help answers at once."""

import gc
import sys
from typing import Annotated

import typer

import gpuwise
from gpuwise.cli import batch, calibrate, doctor, explain, models, studies, terminal, what_if
from gpuwise.core.errors import GpuwiseError

# Python looks for cyclic garbage after this many new objects. Its own 700 makes it walk the libraries again and again
# while they are imported.
_OBJECTS_A_COLLECTION = 100_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    studies.demo,
    models.inspect,
    models.init,
    studies.predict,
    studies.optimize,
    what_if.what_if,
    studies.report,
    explain.explain,
    calibrate.calibrate,
    batch.batch,
    doctor.doctor,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"gpuwise {gpuwise.__version__}")
        raise typer.Exit


@app.callback()
def _gpuwise(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Where to put base stations. Exit status: 0 done, 2 bad input, 3 a target or constraint not met."""


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    with terminal.showing_logs():
        try:
            app(arguments, prog_name="gpuwise")
        except GpuwiseError as error:
            terminal.complain(f"Error: {error}")
            sys.exit(terminal.BAD_INPUT)
        except MemoryError:
            terminal.complain("Error: out of memory. Use a larger spacing, one floor at a time, or a smaller model.")
            sys.exit(terminal.BAD_INPUT)

"""doctor: which back ends work here, whether they agree, and how fast they are."""

import importlib.util
import platform
from typing import TYPE_CHECKING

import typer

import gpuwise
from gpuwise.cli import terminal
from gpuwise.core.errors import BackendError
from gpuwise.core.files import installed_file

if TYPE_CHECKING:
    from gpuwise.service.self_test import SelfTestResult

_EXTRAS = {
    "ifc": ("ifcopenshell",),
    "geo": ("pyproj", "osmium"),
    "draco": ("DracoPy",),
    "plans": ("ezdxf", "pypdfium2", "skimage", "yaml"),
    "cluster": ("distributed",),
}


def doctor() -> None:
    """Check which back ends work, that they agree, and how fast they are."""
    from gpuwise.core.cores import thread_count

    terminal.say(
        f"gpuwise {gpuwise.__version__} on Python {platform.python_version()}, {platform.machine()}, "
        f"{thread_count()} threads"
    )
    agree = _try_back_ends()
    for extra, modules in _EXTRAS.items():
        found = all(importlib.util.find_spec(module) for module in modules)
        terminal.say(f"Extra {extra}: {'installed' if found else 'not installed'}")
    if not agree:
        terminal.complain("The back ends disagree. Pass --backend with one that agrees, and report this output.")
        raise typer.Exit(terminal.NOT_MET)


def _try_back_ends() -> bool:
    """Print a row for each, and say whether each agrees with the next slower one that works."""
    from gpuwise.service import self_test
    from gpuwise.trace.backends import BACKENDS

    office = gpuwise.load_scene(installed_file("meshes/office/office.xml"))
    rows = []
    trusted: dict[str, self_test.SelfTestResult] = {}
    all_agree = True
    for name in reversed(BACKENDS):
        try:
            found = self_test.run_self_test(office, name)
            speed = self_test.maps_a_second(office, name)
        except BackendError as error:
            rows.append([name, "unavailable", "", str(error)])
            continue
        agrees = True
        verdict = "the reference"
        if trusted:
            other, expected = list(trusted.items())[-1]
            agrees = found.agrees_with(expected)
            verdict = f"{'agrees' if agrees else 'DISAGREES'} with {other}: {_comparison(found, expected)}"
        if agrees:
            trusted[name] = found
        all_agree &= agrees
        rows.append([name, "works" if agrees else "wrong", f"{speed:,.1f}", verdict])
    terminal.table(["Back end", "State", "Maps a second", ""], rows[::-1])
    terminal.say("A map is one station's gains at 7,200 receivers in the bundled office, with 4 reflections.")
    return all_agree


def _comparison(found: "SelfTestResult", expected: "SelfTestResult") -> str:
    difference = found.difference_db(expected)
    return f"99% within {difference:.3f} dB, and {found.coverage:.1%} covered against {expected.coverage:.1%}"

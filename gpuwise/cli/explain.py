"""explain: the paths from a station to a point."""

import json
import math
from dataclasses import asdict
from typing import Annotated

from typer import Option

from gpuwise.cli import options as o
from gpuwise.cli import terminal
from gpuwise.errors import InputError
from gpuwise.files import check_folder, make_folder, write_file


def explain(
    source: o.Source,
    station: Annotated[str, Option(metavar="X,Y,Z", help="Its position, or its name in the plan or result.")],
    receiver: Annotated[str, Option(metavar="X,Y,Z", help="The point to explain.")],
    show: Annotated[int, Option(metavar="N", min=1, help="How many paths to list and draw.")] = 10,
    frequency: o.Frequency = None,
    power_dbm: o.Power = None,
    antenna: o.Antenna = None,
    units: o.Units = None,
    up: o.Up = None,
    materials: o.Materials = None,
    outdoor: o.Outdoor = None,
    max_reflections: o.MaxReflections = None,
    diffraction: o.Diffraction = None,
    accuracy: o.Accuracy = None,
    backend: o.Backend = None,
    out: o.Out = o.DEFAULT_OUT,
) -> None:
    """List and draw the paths from a station to a point."""
    settings = o.settings(locals(), "station", "receiver", "show")
    from gpuwise.schema import FORMAT
    from gpuwise.study.drawings import draw_paths
    from gpuwise.study.plan import Equipment
    from gpuwise.study.setup import named_stations, scene_of, station_of, tracer_of, with_defaults
    from gpuwise.study.sources import read_plan

    check_folder(out)
    at, plan = o.point(receiver, "--receiver"), read_plan(source, settings, placed=True)
    scene = scene_of(plan)
    plan = with_defaults(plan, scene)
    named = named_stations(plan)
    if named and station not in named and "," not in station:
        raise InputError(f"there is no station '{station}'. Give X,Y,Z or one of: {', '.join(named)}.")
    sender = named.get(station) or station_of(plan, Equipment(), o.point(station, "--station"))
    paths = tracer_of(plan, scene).paths(sender, at)
    make_folder(out)
    rows = [asdict(path) | {"delay_ns": path.delay_ns, "power_dbm": path.gain_db + sender.power_dbm} for path in paths]
    write_file(out / "paths.json", json.dumps({"format": FORMAT, "paths": rows}, indent=1))
    if not paths:
        (out / "paths.png").unlink(missing_ok=True)
        terminal.say("No path reaches that point.")
        return
    total_db = 10 * math.log10(sum(10 ** (path.gain_db / 10) for path in paths))
    terminal.say(
        f"Paths: {len(paths)}. They add up to {total_db + sender.power_dbm:.2f} dBm (a path gain of {total_db:.2f} dB)."
    )
    for number, path in enumerate(paths[:show], 1):
        share = 10 ** ((path.gain_db - total_db) / 10)
        terminal.say(
            f"\n{number}. {path.gain_db + sender.power_dbm:.1f} dBm ({share:.0%}), {path.length:.1f} m, "
            f"{path.delay_ns:.1f} ns"
        )
        for met in path.interactions:
            terminal.say(
                f"   {met.kind:<12} {met.loss_db:5.1f} dB at "
                f"{','.join(f'{value:z.2f}' for value in met.position)}: {met.material}"
            )
        if not path.interactions:
            terminal.say("   line of sight")
    draw_paths(scene, paths[:show], sender.power_dbm, out / "paths.png")
    terminal.say(f"\nWrote {out / 'paths.png'}, and every path to {out / 'paths.json'}")

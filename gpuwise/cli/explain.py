"""explain: the paths from a station to a point."""

import json
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from gpuwise.cli import options as o
from gpuwise.cli import terminal
from gpuwise.core.errors import InputError
from gpuwise.core.files import write_file

if TYPE_CHECKING:
    from gpuwise.radio.station import Station
    from gpuwise.study.request.plan import Plan
    from gpuwise.study.resolve.radio import Radio
    from gpuwise.trace.explain import RayPath


@o.add_flags("frequency", "power_dbm", "antenna", *o.SCENE_FLAGS, *o.TRACING_FLAGS)
def explain(
    source: o.Source,
    station: Annotated[str, Option(metavar="X,Y,Z", help="Its position, or its name in the plan or result.")],
    receiver: Annotated[str, Option(metavar="X,Y,Z", help="The point to explain.")],
    show: Annotated[int, Option(metavar="N", min=1, help="How many paths to list and draw.")] = 10,
    out: o.Out = o.DEFAULT_OUT,
    **settings: Any,
) -> None:
    """List and draw the paths from a station to a point."""
    from gpuwise.core.outputs import OutputFolder
    from gpuwise.study.environments import environment_of
    from gpuwise.study.inspection.pictures import PATH_FILES, draw_ray_paths
    from gpuwise.study.request.sources import read_request
    from gpuwise.study.resolve.build import scene_of
    from gpuwise.study.resolve.furnishing import with_materials_furnishing
    from gpuwise.study.resolve.projects import with_access_points
    from gpuwise.study.resolve.radio import Radio

    at = o.parse_point(receiver, "--receiver")
    request = read_request(source, settings, is_search=False)
    plan = request.plan
    folder = OutputFolder(out, [*plan.model, *plan.named_files()])
    folder.check(PATH_FILES)
    scene = scene_of(plan)
    plan = with_access_points(with_materials_furnishing(request, scene), scene).plan
    environment = environment_of(scene, plan)
    radio = Radio.of(plan, environment.defaults)
    sender = _sender(station, radio, plan)
    tracer = radio.tracer(scene)
    paths = tracer.paths(sender, at)
    shown = _strongest_and_tail(paths, show)
    with folder.replacing(PATH_FILES) as drafts:
        write_file(drafts / "paths.json", _as_json(paths, sender.power_dbm))
        if paths:
            picture = draw_ray_paths(environment, list(shown.values()), sender.power_dbm, tracer.clutter.loss_db_per_m)
            write_file(drafts / "paths.png", picture)
    if tracer.is_furnished and tracer.tail_gain(sender, at)[0, 0] == -math.inf:
        terminal.say("There is no diffuse tail: a closed metal room parts the station from that point.")
    if plan.survey:
        terminal.say("These are the traced paths. The maps' levels are corrected by the survey, and so differ.")
    if not paths:
        terminal.say("No path reaches that point.")
        return
    _show(paths, shown, sender.power_dbm)
    terminal.say(f"\nWrote {out / 'paths.png'}, and every path to {out / 'paths.json'}")


def _sender(text: str, radio: "Radio", plan: "Plan") -> "Station":
    from gpuwise.study.request.plan import Equipment

    named = radio.named_stations(plan)
    if named and text not in named and "," not in text:
        raise InputError(f"there is no station '{text}'. Give X,Y,Z or one of: {', '.join(named)}.")
    return named.get(text) or radio.station(Equipment(), o.parse_point(text, "--station"))


def _strongest_and_tail(paths: "list[RayPath]", count: int) -> "dict[int, RayPath]":
    """So many of the paths, and the diffuse tail however weak it is, by their ranks."""
    from gpuwise.trace.explain import is_background

    return {rank: path for rank, path in enumerate(paths, 1) if rank <= count or is_background(path)}


def _as_json(paths: "list[RayPath]", power_dbm: float) -> str:
    from gpuwise.core.schema import FORMAT

    rows = [asdict(path) | {"delay_ns": path.delay_ns, "power_dbm": path.gain_db + power_dbm} for path in paths]
    return json.dumps({"format": FORMAT, "paths": rows}, indent=1)


def _show(paths: "list[RayPath]", shown: "dict[int, RayPath]", power_dbm: float) -> None:
    from gpuwise.trace.explain import CLUTTER

    total_db = 10 * math.log10(sum(10 ** (path.gain_db / 10) for path in paths))
    terminal.say(
        f"Paths: {len(paths)}. They add up to {total_db + power_dbm:.2f} dBm (a path gain of {total_db:.2f} dB)."
    )
    for number, path in shown.items():
        share = 10 ** ((path.gain_db - total_db) / 10)
        level = f"{path.gain_db + power_dbm:.1f} dBm ({share:.0%})"
        terminal.say(f"\n{number}. {level}, {path.length:.1f} m, {path.delay_ns:.1f} ns")
        for met in path.interactions:
            position = ",".join(f"{value:z.2f}" for value in met.position)
            terminal.say(f"   {met.kind:<12} {met.loss_db:5.1f} dB at {position}: {met.material}")
        if len(path.vertices) == 2 and all(met.material.startswith(CLUTTER) for met in path.interactions):
            terminal.say("   line of sight")

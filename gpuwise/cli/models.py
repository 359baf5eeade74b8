"""inspect and init: the commands that read a model and trace nothing."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import gpuwise
from gpuwise.cli import options as o
from gpuwise.cli import terminal
from gpuwise.core.errors import InputError
from gpuwise.core.files import make_folder, write_file

if TYPE_CHECKING:
    from gpuwise.building.model import Building
    from gpuwise.core.outputs import OutputFolder
    from gpuwise.scene.floors.floor import Floor
    from gpuwise.scene.scene import Scene
    from gpuwise.study.request.plan import Plan


@o.add_flags(*o.SCENE_FLAGS, "frequency")
def inspect(source: o.Source, out: o.Out = o.DEFAULT_OUT, **settings: Any) -> None:
    """Show how a model is read: its size, floors, materials and what its walls cost, with a plan of each floor."""
    from gpuwise.core.outputs import OutputFolder
    from gpuwise.study.environments import environment_of
    from gpuwise.study.inspection.pictures import FLOOR_PICTURES, draw_floors
    from gpuwise.study.request.sources import read_request
    from gpuwise.study.resolve.radio import Radio

    plan = read_request(source, settings, is_search=False).plan
    folder = OutputFolder(out, [*plan.model, *plan.named_files()])
    folder.check(FLOOR_PICTURES)
    scene = _load_scene(plan, folder, out)
    environment = environment_of(scene, plan)
    _show_reading(scene)
    _show_costs(scene, Radio.of(plan, environment.defaults).frequency)
    if names := sorted({space.names[0] for space in scene.spaces if space.names}):
        terminal.say(f"\nSpaces: {', '.join(names)}")
    pictures = draw_floors(scene, environment)
    folder.write(FLOOR_PICTURES, pictures)
    if pictures:
        terminal.say(f"\nWrote {', '.join(str(out / name) for name in pictures)}")
    if scene.building:
        _save_building(scene.building, folder)


def _load_scene(plan: "Plan", folder: "OutputFolder", out: Path) -> "Scene":
    """Load the scene. If a drawing needs a scale or a region, the error comes with a picture to read it from."""
    from gpuwise.formats.dxf.views import SeveralPlansError
    from gpuwise.formats.images.raster import NoScaleError
    from gpuwise.report.maps.pictures import draw_measuring_grid, draw_numbered_plans
    from gpuwise.study.inspection.pictures import FLOOR_PICTURES
    from gpuwise.study.resolve.build import scene_of

    try:
        return scene_of(plan)
    except NoScaleError as error:
        folder.write(FLOOR_PICTURES, {"scale.png": draw_measuring_grid(error.picture, error.unit)})
        raise InputError(f"{error.request} Read the points from {out / 'scale.png'}.") from error
    except SeveralPlansError as error:
        folder.write(FLOOR_PICTURES, {"plans.png": draw_numbered_plans(error.picture, error.regions)})
        raise InputError(f"{error.request}\nThey are numbered in {out / 'plans.png'}.") from error


def _save_building(building: "Building", folder: "OutputFolder") -> None:
    """Save a floor plan as building.json, and its walls as DXF. What the user has mended, or is looking at, stays."""
    from gpuwise.formats.building_json.writer import encode_building
    from gpuwise.study.inspection.pictures import BUILDING_FILE, WALL_FILES, wall_drawings

    savers = (
        (BUILDING_FILE, "The building isn't", lambda: {"building.json": encode_building(building)}),
        (WALL_FILES, "The walls aren't", lambda: wall_drawings(building)),
    )
    for kind, what, make in savers:
        try:
            folder.check(kind)
            files = make()
            folder.write(kind, files)
        except InputError as error:
            terminal.say(f"{what} saved. {error}")
        else:
            terminal.say(f"Wrote {', '.join(str(folder.path / name) for name in files)}, to mend and read back")


def _show_reading(scene: "gpuwise.Scene") -> None:
    low, high = scene.bounds
    terminal.say(f"Size: {' x '.join(f'{length:.1f}' for length in high - low)} m, {scene.triangle_count:,} triangles")
    terminal.say(
        "Spans: " + ", ".join(f"{axis} {a:.2f} to {b:.2f}" for axis, a, b in zip("xyz", low, high, strict=True))
    )
    terminal.say(f"Units: {scene.units}; up axis: {scene.up.upper()}; {'outdoor' if scene.outdoor else 'indoor'}\n")
    if scene.floors:
        rows = [
            [i, each.name, _levels(each), f"{each.headroom:.2f} m", f"{each.area:.0f} m2"]
            for i, each in enumerate(scene.floors)
        ]
        terminal.table(["Floor", "Name", "Level", "Headroom", "Area"], rows)
        terminal.say()
    uses = [[use.name, use.material, use.reason, f"{use.area:,.0f} m2"] for use in scene.materials]
    terminal.table(["Material in the model", "Taken as", "Because of", "Faces"], uses)


def _levels(floor: "Floor") -> str:
    lowest = floor.parts[0].level
    highest = floor.parts[-1].level
    return f"{lowest:z.2f} m" if lowest == highest else f"{lowest:z.2f} to {highest:z.2f} m"


def _show_costs(scene: "gpuwise.Scene", frequency: float) -> None:
    from gpuwise.radio.frequency import describe
    from gpuwise.study.inspection.wall_losses import OBSTACLE_HEADER, WALL_HEADER, obstacle_rows, wall_rows

    terminal.say(f"\nWhat a crossing costs at {describe(frequency)}, with the area of one side:")
    terminal.table(WALL_HEADER, wall_rows(scene, frequency))
    if rows := obstacle_rows(scene, frequency):
        terminal.say()
        terminal.table(OBSTACLE_HEADER, rows)


@o.add_flags(*o.SCENE_FLAGS)
def init(
    models: o.Models,
    out: Annotated[Path, Option(metavar="FILE", help="The plan to write, or its folder.")] = Path("plan.toml"),
    **settings: Any,
) -> None:
    """Write a commented plan file for a model."""
    from gpuwise.study.request.template import plan_text

    out = out if out.suffix.lower() == ".toml" else out / "plan.toml"
    if os.path.lexists(out):
        raise InputError(f"{out} exists already. Remove it, or choose another name with --out.")
    scene = gpuwise.load_scene(models, **settings)
    make_folder(out.parent)
    write_file(out, plan_text(scene, out.parent, settings["materials"]))
    terminal.say(f"Wrote {out}. Edit it, then run: gpuwise optimize {out}")

"""Our time beside Sionna RT's radio map, and how it grows."""

import json
import os

import numpy as np
import shapely
import trimesh
from common import MESHES, OFFICE, RESULTS, apart, command, grid, table, timed
from matplotlib.figure import Figure

import gpuwise
from gpuwise.formats.mesh import obj

STATION = np.array([14.3, 7.2, 2.5])
MAST = np.array([8.5, 21, 27])
OFFICE_POINTS = grid((0, 0), (60, 30), 0.5, 1.2)
MUNICH_POINTS = grid((-500, -500), (500, 500), 2, 1.5)


def _peer_office(options):
    if not options.sionna:
        return np.nan
    scene = {"scene": str(OFFICE.with_suffix(".xml")), "frequency": 5.2e9, "station": STATION.tolist()}
    return options.sionna.ask("map", **scene, centre=[30, 15, 1.2], size=[60, 30], cell=0.5, rays=10**6, depth=8)[
        "seconds"
    ]


def _maps(tracer, station, points, repeats):
    """Seconds for each map, from a new station each time."""
    nudges = np.random.default_rng().uniform(-0.01, 0.01, (repeats, 3))
    return [timed(tracer.path_gain, [station + nudge], points)[0] for nudge in nudges]


def _office_once(backend):
    return gpuwise.Tracer(gpuwise.load_scene(OFFICE), backend=backend).path_gain([STATION], OFFICE_POINTS)


def office_map(options):
    scene = gpuwise.load_scene(OFFICE)
    rows = []
    ratios = {}
    converged = gpuwise.Tracer(scene, max_reflections=8, accuracy="highest").path_gain([STATION], OFFICE_POINTS)
    _peer_office(options)
    for backend in options.backends:
        gains, memory = apart(_office_once, backend)
        tracer = gpuwise.Tracer(scene, backend=backend)
        tracer.path_gain([STATION], OFFICE_POINTS)
        rounds = [
            (_peer_office(options), np.median(_maps(tracer, STATION, OFFICE_POINTS, 1 if backend == "numpy" else 30)))
            for _ in range(5)
        ]
        peer, ours = np.median(rounds, axis=0)
        ratios[backend] = peer / ours
        rows.append(
            [
                backend,
                f"{ours * 1000:.0f} ms",
                f"{peer:.2f} s",
                f"{peer / ours:.1f}",
                ((gains > -87) != (converged > -87)).sum(),
                f"{memory:.0f} MB",
            ]
        )
    if options.sionna:
        figure = Figure(figsize=(6, 2.4), layout="constrained")
        axes = figure.add_subplot(xlabel="Times as fast as Sionna RT's radio map", title="The office map")
        axes.bar_label(axes.barh(list(ratios), list(ratios.values())), fmt="%.1f", padding=2)
        axes.margins(x=0.1)
        figure.savefig(RESULTS / "office.png", dpi=120)
    return table(["Back end", "Time", "Sionna RT", "Ratio", "Wrong at -87 dB", "Memory"], rows)


def _munich_once(path, backend):
    gains = gpuwise.Tracer(gpuwise.load_scene(path), 3.5e9, backend=backend).path_gain([MAST], MUNICH_POINTS)
    return (gains > -120).sum()


def _peer_munich(options, rays):
    scene = {"scene": "munich", "frequency": 3.5e9, "station": MAST.tolist()}
    return options.sionna.ask("map", **scene, centre=[0, 0, 1.5], size=[1000, 1000], cell=2, rays=rays, depth=5)


def munich_map(options):
    """The medians of three rounds, in each of which the peer and we take turns."""
    path = options.sionna.ask("munich_path")
    _peer_munich(options, 10**6)
    rows = []
    for backend in [name for name in options.backends if name != "numpy"]:
        lit, memory = apart(_munich_once, path, backend)
        tracer = gpuwise.Tracer(gpuwise.load_scene(path), 3.5e9, backend=backend)
        tracer.path_gain([MAST], MUNICH_POINTS)
        rounds = [(_peer_munich(options, 10**8), np.median(_maps(tracer, MAST, MUNICH_POINTS, 5))) for _ in range(3)]
        peer = np.median([answer["seconds"] for answer, _ in rounds])
        ours = np.median([seconds for _, seconds in rounds])
        cells = f"{lit:,} against {rounds[0][0]['above_120']:,}"
        rows.append([backend, f"{ours:.2f} s", f"{peer:.1f} s", f"{peer / ours:.1f}", cells, f"{memory:.0f} MB"])
    return table(["Back end", "Time", "Sionna RT", "Ratio", "Cells above -120 dB", "Memory"], rows)


def whole_command(options):
    """`gpuwise optimize` with 8 stations, from the start of the process to its end."""
    _peer_office(options)
    asked = ("optimize", OFFICE, "--stations", 8, "--height", 2.7, "--no-furnished")
    runs = [(_peer_office(options), *command(*asked, "--seed", seed)) for seed in range(5)]
    peer, ours = np.median([run[:2] for run in runs], axis=0)
    rows = [["office", f"{ours:.1f} s", f"{min(run[2]['coverage'] for run in runs):.1%}", f"{ours / peer:.1f}"]]
    for model in options.models:
        seconds, result = command("optimize", model, "--stations", 8)
        rows.append([model.name, f"{seconds:.1f} s", f"{result['coverage']:.1%}", ""])
    return table(["Model", "Time", "Coverage", "Sionna RT office maps in that time"], rows)


def campus_plans(options):
    """One run of `gpuwise optimize` with 6 stations and receivers 20 m apart, on our campus and on each one given."""
    rows = []
    for model in [MESHES / "campus.geojson", *options.campuses]:
        seconds, result = command("optimize", model, "--stations", 6, "--spacing", 20)
        rows.append([model.name, f"{result['receivers']:,}", f"{seconds:.0f} s", f"{result['coverage']:.1%}"])
    return table(["Model", "Receivers", "Time", "Coverage"], rows)


def _grown(stations, receivers, splits, threads):
    path = OFFICE
    if splits:
        path = RESULTS / "split.obj"
        scene = trimesh.load_scene(OFFICE)
        with path.open("w") as file:
            for name, mesh in scene.geometry.items():
                # Thirds of each side make nine triangles of one.
                corners = [[(i, j), (i + 1, j), (i, j + 1)] for i in range(splits) for j in range(splits - i)]
                corners += [
                    [(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i in range(splits) for j in range(splits - i - 1)
                ]
                for a, b, c in mesh.triangles:
                    for triangle in a + np.array(corners) / splits @ np.array([b - a, c - a]):
                        print(
                            f"usemtl {name}",
                            *(f"v {x} {y} {z}" for x, y, z in triangle),
                            "f -3 -2 -1",
                            sep="\n",
                            file=file,
                        )
    tracer = gpuwise.Tracer(gpuwise.load_scene(path), threads=threads)
    points = grid((0, 0), (60, 30), 0.5 / receivers**0.5, 1.2)
    batches = STATION + np.random.default_rng(0).uniform(-0.01, 0.01, (12, stations, 3))
    return np.median([timed(tracer.path_gain, batch, points)[0] for batch in batches][1:])


def scaling(options):
    cases = {"the office map": (1, 1, 0, None), "10 x receivers": (1, 10, 0, None), "10 x stations": (10, 1, 0, None)}
    cases |= {
        "9 x triangles": (1, 1, 3, None),
        "100 x triangles": (1, 1, 10, None),
        "one thread": (1, 1, 0, 1),
        "two threads": (1, 1, 0, 2),
    }
    found = {name: apart(_grown, *case) for name, case in cases.items()}
    first = found["the office map"][0]
    return table(
        ["Work", "Time", "Times the first", "Memory"],
        [[name, f"{s * 1000:.0f} ms", f"{s / first:.1f}", f"{mb:.0f} MB"] for name, (s, mb) in found.items()],
    )


def _load(path):
    os.environ["GPUWISE_CACHE"] = "off"
    seconds, scene = timed(gpuwise.load_scene, path)
    return seconds, ", ".join(f"{floor.area:.0f}" for floor in scene.floors)


def loading(options):
    """Reading a building of solid walls and finding its floors, with each face split ever finer."""
    # trimesh's own reader confuses the terrace's objects, many of which share a name.
    triangles = np.concatenate([each.triangles for each in obj.read(MESHES / "terrace.obj").meshes])
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles))
    rows = []
    for _ in range(5):
        mesh.export(RESULTS / "fine.stl")
        (seconds, areas), memory = apart(_load, RESULTS / "fine.stl")
        rows.append([f"{len(mesh.faces):,}", f"{seconds:.1f} s", f"{memory:.0f} MB", areas])
        mesh = mesh.subdivide()
    return table(["Triangles", "Time", "Memory", "Floors (m2)"], rows)


def _city(path):
    os.environ["GPUWISE_CACHE"] = "off"
    loading, scene = timed(gpuwise.load_scene, path)
    points = grid((-2000, -2000), (2000, 2000), 4, 1.5)

    def seconds(**options):
        return timed(lambda: gpuwise.Tracer(scene, 3.5e9, **options).path_gain([[3, 4, 45]], points))[0]

    # The first map with diffraction also finds the scene's edges.
    return loading, [seconds(), seconds(diffraction=True), seconds(diffraction=True, weakest_db=-180)]


def million_receivers(options):
    """One map of 4 x 4 km at 4 m, over 10,000 buildings of random size, height and bearing."""
    rng = np.random.default_rng(0)
    features = []
    for x, y, _ in grid((-2000, -2000), (2000, 2000), 40, 0):
        width, depth = rng.uniform(6, 13, 2)
        outline = shapely.affinity.rotate(shapely.box(x - width, y - depth, x + width, y + depth), rng.uniform(0, 90))
        geometry = shapely.transform(outline, lambda xy: xy / (111_320, 110_574)).__geo_interface__
        features.append({"type": "Feature", "properties": {"height": round(rng.uniform(6, 30))}, "geometry": geometry})
    (RESULTS / "city.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (loading, maps), memory = apart(_city, RESULTS / "city.geojson")
    return table(
        ["Loading", "Map", "With diffraction", "And down to -180 dB", "Memory"],
        [[*(f"{s:.1f} s" for s in (loading, *maps)), f"{memory:.0f} MB"]],
    )

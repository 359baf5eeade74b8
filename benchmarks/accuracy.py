"""Our gains against Sionna RT's exact solver."""

import json

import numpy as np
from common import OFFICE, REFERENCE, RESULTS, grid, table

import gpuwise

BUILDING, MAST = ((-15, -10, 0), (15, 10, 18)), [-60, -25, 25]


def against_references(options):
    """The stored references. Munich's scene comes with Sionna RT."""
    rows, cases = [], [("office-5ghz", "isotropic", -100), ("office-2ghz-dipole", "dipole", -100)]
    for name, antenna, floor_db in cases + [("munich-3ghz", "isotropic", -110)] * bool(options.sionna):
        reference = json.loads((REFERENCE / f"{name}.json").read_text())
        scene = gpuwise.load_scene(options.sionna.ask("munich_path") if "munich" in name else OFFICE)
        for order, expected in reference["gain_db_by_max_reflections"].items():
            expected, tracer = np.array(expected, float), gpuwise.Tracer(scene, reference["frequency_hz"], int(order))
            gains = tracer.path_gain([gpuwise.Station(reference["station"], antenna=antenna)], reference["receivers"])[
                0
            ]
            errors = gains[expected > floor_db] - expected[expected > floor_db]
            rows.append(
                [name, order, len(errors), *(f"{value:.2f}" for value in np.percentile(abs(errors), [50, 90, 95]))]
            )
    return table(["Reference", "Reflections", "Points", "Median error (dB)", "90%", "95%"], rows)


def who_misses_paths(options):
    """Where we are well above the Munich reference, ask Sionna RT again with more rays."""
    reference = json.loads((REFERENCE / "munich-3ghz.json").read_text())
    tracer = gpuwise.Tracer(gpuwise.load_scene(options.sionna.ask("munich_path")), reference["frequency_hz"], 2)
    expected, rows = np.array(reference["gain_db_by_max_reflections"]["2"], float), []
    gains = tracer.path_gain([reference["station"]], reference["receivers"])[0]
    for i in np.argsort(np.where(expected > -110, expected - gains, 0))[:4]:
        request = {
            "scene": "munich",
            "frequency": reference["frequency_hz"],
            "station": reference["station"],
            "orders": 2,
        }
        again = [
            options.sionna.ask(
                "paths",
                **request,
                receivers=[reference["receivers"][i]],
                max_depth=8,
                samples_per_src=rays,
                max_num_paths_per_src=10**7,
            )[0]
            for rays in (10**6, 2 * 10**7)
        ]
        levels = [expected[i], *(10 * np.log10(sum(path[0] for path in paths)) for paths in again), gains[i]]
        rows.append([i, *(f"{level:.1f}" for level in levels)])
    return table(["Receiver", "Reference (dB)", "Sionna RT, 1e6 rays", "2e7 rays", "gpuwise"], rows)


def shadow(options):
    """One concrete building on a concrete ground. Writes the reference that the tests use."""
    import trimesh

    folder, points = RESULTS / "shadow", grid((20, -6), (80, 40), 8, 1.5)
    folder.mkdir(exist_ok=True)
    ground = trimesh.Trimesh([(-200, -200, 0), (200, -200, 0), (200, 200, 0), (-200, 200, 0)], [(0, 1, 2), (0, 2, 3)])
    (ground + trimesh.creation.box(bounds=BUILDING)).export(folder / "scene.ply")
    (folder / "scene.xml").write_text(
        '<scene version="2.1.0"><bsdf type="itu-radio-material" id="concrete"><string name="type" value="concrete"/>'
        '<float name="thickness" value="0.2"/></bsdf><shape type="ply" id="all"><string name="filename" value="scene.ply"/>'
        '<boolean name="face_normals" value="true"/><ref id="concrete" name="bsdf"/></shape></scene>'
    )
    scene = gpuwise.load_scene(folder / "scene.xml")
    points = points[gpuwise.Tracer(scene, 3.5e9, 0).path_gain([MAST], points)[0] < -100].tolist()
    request = {
        "scene": str(folder / "scene.xml"),
        "frequency": 3.5e9,
        "station": MAST,
        "receivers": points,
        "orders": 1,
    }
    found, rows = options.sionna.ask("paths", **request, max_depth=3, diffraction=True), []
    gains = gpuwise.Tracer(scene, 3.5e9, 1, diffraction=True).path_gain([MAST], points)[0]
    diffraction = 8
    for label, wanted in (
        ("every path", lambda kinds: True),
        ("diffraction alone or not at all", lambda kinds: diffraction not in kinds or sum(kinds) == diffraction),
    ):
        expected = [10 * np.log10(sum(path[0] for path in paths if wanted(path[2]))) for paths in found]
        rows.append(
            [
                label,
                len(points),
                f"{np.median(gains - expected):+.2f}",
                *(f"{v:.2f}" for v in np.percentile(abs(gains - expected), [50, 90])),
            ]
        )
        if label == "every path":
            source = (
                "Sionna RT 2.2.0 PathSolver, diffraction on, max_depth 3, at most one reflection, one receiver a solve"
            )
            reference = {
                "source": source,
                "frequency_hz": 3.5e9,
                "building": BUILDING,
                "station": MAST,
                "receivers": points,
            }
            (RESULTS / "shadow-3ghz.json").write_text(
                json.dumps(reference | {"gain_db": np.round(expected, 3).tolist()})
            )
    return table(["Sionna RT's paths", "Points", "Median bias (dB)", "Median error", "90%"], rows)

"""A map's trees absorb, and are no buildings."""

import json
import math

import numpy as np
import pytest

import gpuwise
from gpuwise import Tracer, load_scene
from gpuwise.study.inspection.wall_losses import obstacle_rows
from tests.support.maps import SHEDS, area, degrees, excess_db, feature, rectangle, write_map

WOOD = area(-50, -50, 50, 50, natural="wood", name="Long Copse")


def p833(metres, rate=0.2, megahertz=1000):
    limit = 1.15 * megahertz**0.43
    return limit * (1 - math.exp(-metres * rate / limit))


@pytest.mark.parametrize(
    ("start", "end", "metres"),
    [
        ((-90, 0, 5), (90, 0, 5), 100),
        ((-90, 0, 5), (0, 0, 5), 50),
        ((5, 0, 2), (5, 0, 40), 13),
        ((-90, 0, 16), (0, 0, 16), 0),
    ],
)
def test_a_wood_costs_by_the_depth_and_the_frequency(tmp_path, backend, start, end, metres):
    scene = load_scene(write_map(tmp_path, *SHEDS, WOOD))
    assert excess_db(scene, start, end, backend) == pytest.approx(p833(metres), abs=0.02)
    assert excess_db(scene, start, end, backend, 5e9) == pytest.approx(p833(metres, 1.0, 5000), abs=0.02)


@pytest.mark.parametrize(
    ("trees", "metres"),
    [
        ([feature("Point", (0, 0), natural="tree")], 6),
        ([feature("Point", (0, 0), natural="tree", diameter_crown="14 m")], 14),
        ([feature("Point", (0, 0), natural="tree", height=4)], 0),
        ([feature("LineString", [(0, -30), (0, 30)], natural="tree_row")], 6),
        ([feature("Polygon", [rectangle(-50, -50, 50, 50), rectangle(-20, -9, 20, 9)], landuse="forest")], 60),
        ([WOOD, area(0, -50, 70, 50, landuse="forest"), feature("Point", (0, 0), natural="tree")], 120),
    ],
)
def test_trees_rows_clearings_and_overlaps(tmp_path, trees, metres):
    scene = load_scene(write_map(tmp_path, *SHEDS, *trees))
    assert excess_db(scene, (-90, 0, 5), (90, 0, 5)) == pytest.approx(p833(metres), abs=0.02)


@pytest.mark.parametrize("suffix", [".osm", ".osm.pbf", ".json"])
def test_openstreetmaps_trees(tmp_path, suffix):
    lines = [
        rectangle(-9, 90, 9, 99),
        rectangle(-9, -99, 9, -90),
        rectangle(-50, -50, 50, 50),
        rectangle(-20, -9, 20, 9),
    ]
    lines += [[(60, -20), (60, 20)], [(80, 0)]]
    places = {place: number for number, place in enumerate(dict.fromkeys(p for line in lines for p in line), 1)}
    elements = [{"type": "node", "id": n, "lon": degrees(p)[0], "lat": degrees(p)[1]} for p, n in places.items()]
    elements[-1]["tags"] = {"natural": "tree"}
    way_tags = [{"building": "yes"}, {"building": "yes"}, {}, {}, {"natural": "tree_row"}]
    for number, (line, tags) in enumerate(zip(lines, way_tags, strict=False), 1):
        elements.append({"type": "way", "id": number, "nodes": [places[p] for p in line], "tags": tags})
    members = [{"type": "way", "ref": 3, "role": "outer"}, {"type": "way", "ref": 4, "role": "inner"}]
    elements.append(
        {"type": "relation", "id": 1, "members": members, "tags": {"type": "multipolygon", "natural": "wood"}}
    )
    (tmp_path / "a.json").write_text(json.dumps({"elements": elements}))
    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{"".join(map(as_xml, elements))}</osm>')
    if suffix == ".osm.pbf":
        import osmium

        with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
            for each in osmium.FileProcessor(str(tmp_path / "a.osm")):
                writer.add(each)
    scene = load_scene(tmp_path / f"a{suffix}")
    assert excess_db(scene, (-90, 0, 5), (90, 0, 5)) == pytest.approx(p833(72), abs=0.02)


def as_xml(element):
    place = ' lon="{lon:.7f}" lat="{lat:.7f}"'.format(**element) if "lon" in element else ""
    body = [f'<nd ref="{ref}"/>' for ref in element.get("nodes", [])]
    body += ['<member type="way" ref="{ref}" role="{role}"/>'.format(**each) for each in element.get("members", [])]
    body += [f'<tag k="{key}" v="{value}"/>' for key, value in element.get("tags", {}).items()]
    return f'<{element["type"]} id="{element["id"]}"{place}>{"".join(body)}</{element["type"]}>'


def test_woods_move_nothing_and_hold_receivers(tmp_path):
    bare = load_scene(write_map(tmp_path, *SHEDS))
    wooded = load_scene(write_map(tmp_path, *SHEDS, area(-50, -50, 900, 50, natural="wood")))
    assert wooded.georeference == bare.georeference and (wooded.bounds == bare.bounds).all()
    points = [gpuwise.predict(each, [(0, 0, 30)], spacing=40, diffraction=False).points for each in (bare, wooded)]
    assert np.array_equal(*points) and wooded.ground_model.roofs.area == pytest.approx(200, rel=0.01)


def test_in_a_file_that_marks_no_buildings_a_wood_still_sets_the_origin(tmp_path):
    scene = load_scene(write_map(tmp_path, area(-50, -9, -30, 9, height=12), area(10, -9, 50, 9, natural="wood")))
    assert scene.georeference.longitude == 0
    assert excess_db(scene, (0, 0, 5), (60, 0, 5)) == pytest.approx(p833(40), abs=0.02)


@pytest.mark.parametrize(
    ("materials", "loss_db"),
    [
        ({"woodland": "ignore"}, 0),
        ({"long copse": "ignore"}, 0),
        ({"natural=tree": "ignore"}, p833(100)),
        ({"*": "brick", "wood": "brick"}, p833(100)),
        ({"materials": {"woodland": {"loss_db_per_m": 0.05}}}, 5),
        ({"materials": {"pines": {"loss_db_per_m": 0.3}}, "match": {"Long*": "pines"}}, 30),
    ],
)
def test_a_materials_file_changes_or_ignores_them(tmp_path, materials, loss_db):
    scene = load_scene(write_map(tmp_path, *SHEDS, WOOD), materials=materials)
    assert excess_db(scene, (-90, 0, 5), (90, 0, 5)) == pytest.approx(loss_db, abs=0.02)


def test_they_are_listed_and_explained(tmp_path):
    scene = load_scene(write_map(tmp_path, *SHEDS, WOOD))
    assert ["woods or trees", "woodland", "1", "10,000 m2", "0.20 dB/m, up to 22 dB"] in obstacle_rows(scene, 1e9)
    (passage,) = Tracer(scene, 1e9, 0).paths((-90, 0, 5), (0, 0, 5))[0].interactions
    assert passage.material == "woodland, 50.00 m inside" and passage.loss_db == pytest.approx(p833(50), abs=0.01)

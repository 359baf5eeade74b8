import json

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError, Tracer, load_scene
from gpuwise.formats.maps.tags import parse_length
from tests.support import models, oracle
from tests.support.models import box, level

DEGREE = np.array([111_319.49, 110_574.27])  # Metres, on the equator.


def ring(x0, y0, x1, y1):
    return (np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]) / DEGREE).tolist()


def geojson(path, *buildings):
    features = [
        {"type": "Feature", "properties": tags, "geometry": {"type": "Polygon", "coordinates": rings}}
        for rings, tags in buildings
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return load_scene(path)


def tops(scene, *xy):
    return scene.ground_model.heights(np.array(xy, float)).top.tolist()


@pytest.mark.parametrize(
    ("text", "metres"),
    [(12, 12), ("12 m", 12), ("12,5", 12.5), ("40 ft", 12.192), ("10'6\"", 3.2004), ("tall", None), ("-3", None)],
)
def test_heights_are_read_as_mappers_write_them(text, metres):
    assert parse_length(text) == pytest.approx(metres)


def test_courtyards_levels_and_guessed_heights(tmp_path):
    scene = geojson(
        tmp_path / "a.geojson",
        ([ring(-50, -20, -10, 20), ring(-40, -10, -20, 10)], {"Height": "20 m"}),
        ([ring(0, -20, 20, 20)], {"building:levels": "4"}),
        ([ring(30, -20, 50, 20)], {}),
    )
    assert scene.outdoor and tops(scene, (-45, 0), (-30, 0), (10, 0), (40, 0)) == [20, 0, 12, 9]
    assert "1 have no usable height" in " ".join(scene.notes)


def test_a_shared_wall_costs_once(tmp_path):
    scene = geojson(
        tmp_path / "a.json", ([ring(-20, -9, 0, 9)], {"height": 10}), ([ring(0, -9, 20, 9)], {"height": 15})
    )
    gain = Tracer(scene, 3.5e9, 0).path_gain([[-5, 0, 2]], [[5, 0, 2]])[0, 0]
    assert gain == pytest.approx(
        oracle.db(oracle.free_space(10, 3.5e9)) + oracle.through_db("concrete", 3.5e9) - 0.5 * 10, abs=0.01
    )


def test_broken_outlines_are_repaired_and_named(tmp_path):
    crossed = (np.array([(10, -10), (30, 10), (30, -10), (10, 10), (10, -10)]) / DEGREE).tolist()
    scene = geojson(
        tmp_path / "a.geojson", ([ring(-30, -10, -10, 10)[:-1]], {"name": "Open"}), ([crossed], {"name": "Bow"})
    )
    assert "open outlines: Open" in " ".join(scene.notes) and "self-crossing outlines: Bow" in " ".join(scene.notes)
    assert tops(scene, (-20, 0), (12, 0), (28, 0), (20, 8)) == [9, 9, 9, 0]


@pytest.mark.parametrize("suffix", [".osm", ".osm.pbf"])
def test_osm_multipolygons_and_parts(tmp_path, suffix):
    corners = [
        xy
        for each in (ring(-50, -20, -10, 20), ring(-40, -10, -20, 10), ring(10, -20, 50, 20), ring(10, -20, 20, 20))
        for xy in each[:4]
    ]
    nodes = "".join(f'<node id="{i}" lon="{x:.7f}" lat="{y:.7f}"/>' for i, (x, y) in enumerate(corners, 1))

    def way(number, refs, **tags):
        body = "".join(f'<nd ref="{ref}"/>' for ref in refs) + "".join(
            f'<tag k="{k.replace("_", ":")}" v="{v}"/>' for k, v in tags.items()
        )
        return f'<way id="{number}">{body}</way>'

    ways = (
        way(1, [1, 2, 3])
        + way(2, [3, 4, 1])
        + way(3, [5, 6, 7, 8, 5])
        + way(4, [9, 10, 11, 12, 9], building="yes", height=30)
    )
    ways += way(5, [13, 14, 15, 16, 13], building_part="yes", height=6) + way(6, [1, 9], highway="path")
    members = "".join(
        f'<member type="way" ref="{ref}" role="{role}"/>' for ref, role in ((1, "outer"), (2, "outer"), (3, "inner"))
    )
    tags = '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/><tag k="height" v="40 ft"/>'
    (tmp_path / "a.osm").write_text(
        f'<osm version="0.6">{nodes}{ways}<relation id="1">{members}{tags}</relation></osm>'
    )
    if suffix != ".osm":
        import osmium

        with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
            for each in osmium.FileProcessor(str(tmp_path / "a.osm")):
                writer.add(each)
    assert tops(load_scene(tmp_path / f"a{suffix}"), (-45, 0), (-30, 0), (15, 0), (40, 0)) == pytest.approx(
        [12.192, 0, 6, 30]
    )


def test_projected_coordinates_without_a_crs_are_refused(tmp_path):
    with pytest.raises(InputError, match="WGS 84"):
        geojson(tmp_path / "a.geojson", ([(np.array(ring(0, 0, 9, 9)) * DEGREE + 5e5).tolist()], {}))


BLOCKS = [*box((-60, -20, -5), (-20, 20, 20)), *box((20, -20, -5), (60, 20, 14))]


def test_a_mesh_of_blocks_is_outdoor_unless_overridden(scene_of):
    faces = [level(-5, (-99, 99), (-99, 99)), *BLOCKS]
    assert scene_of(faces).outdoor and "outdoor model" in scene_of(faces).notes[-1]
    assert not scene_of(faces, outdoor=False).outdoor and not scene_of(models.rooms(12)).outdoor


def test_receivers_follow_the_terrain_and_enter_buildings_at_a_loss(scene_of):
    scene = scene_of([("grass", [(-99, -99, -3), (99, -99, 3), (99, 99, 3), (-99, 99, -3)]), *BLOCKS])
    outside = gpuwise.predict(scene, [[0, 0, 10]], spacing=5, max_reflections=0)
    x, y, z = outside.points.T
    assert z == pytest.approx(x / 33 + 1.5, abs=1e-5) and not ((abs(abs(x) - 40) < 20) & (abs(y) < 20)).any()
    both = gpuwise.predict(scene, [[0, 0, 10]], spacing=5, max_reflections=0, scattering=False, entry_loss_db=12)
    row = np.linalg.norm(both.points[:, :2] - (22.5, 2.5), axis=1).argmin()
    at_wall = 43 + oracle.db(oracle.free_space(np.linalg.norm([19.5, 2.5, 7.9]), 3.5e9))
    assert len(both.points) == len(x) + 128 and both.received_dbm[0, row] == pytest.approx(
        at_wall - 12 - 0.5 * 2.5, abs=0.2
    )


@pytest.mark.parametrize(
    ("tags", "metres", "warned"),
    [({"height": 60}, 18.288, True), ({"height": "60 m"}, 60, False), ({"height_ft": 60}, 18.288, False)],
)
def test_a_bare_height_is_in_the_unit_of_the_crs(tmp_path, tags, metres, warned):
    corners = [(987_000 + x, 212_000 + y) for x, y in ((0, 0), (99, 0), (99, 99), (0, 99), (0, 0))]
    feature = {"type": "Feature", "properties": tags, "geometry": {"type": "Polygon", "coordinates": [corners]}}
    (tmp_path / "a.json").write_text(json.dumps(feature | {"crs": {"properties": {"name": "EPSG:2263"}}}))
    scene = load_scene(tmp_path / "a.json")
    assert tops(scene, (0, 0)) == pytest.approx([metres], abs=0.001)
    assert bool(scene.warnings) == warned


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({"building": "", "height": ""}, 0),
        ({"building": False, "height": 5}, 0),
        ({"natural": "wood", "height": 20}, 0),
        ({"building": "yes", "height": None, "building:levels": 2, "roof:height": "2.5"}, 8.5),
        ({"building": "yes", "height": 10, "roof:levels": 1}, 10),
        ({"building": "yes", "other_tags": '"height"=>"14"'}, 14),
    ],
)
def test_what_a_whole_maps_tags_make(tmp_path, tags, metres):
    shed = ([ring(-30, -9, -10, 9)], {"building": "shed"})
    assert tops(geojson(tmp_path / "a.json", shed, ([ring(10, -9, 30, 9)], tags)), (20, 0)) == [metres]


def test_z_coordinates_give_a_solids_height_or_a_warning(tmp_path):
    roof = [[*xy, 62] for xy in ring(-9, -9, 9, 9)]
    assert "Z coordinates" in geojson(tmp_path / "a.json", ([roof], {})).warnings[0]
    wall = [roof[0], roof[1], [*roof[1][:2], 40], [*roof[0][:2], 40], roof[0]]
    (tmp_path / "a.json").write_text(json.dumps({"type": "MultiPolygon", "coordinates": [[roof], [wall]]}))
    assert tops(load_scene(tmp_path / "a.json"), (0, 0)) == [22]


@pytest.mark.parametrize("suffix", [".json", ".osm"])
def test_overpass_relations_with_their_own_geometry(tmp_path, suffix):
    rings = {"outer": ring(-20, -20, 20, 20), "inner": ring(-9, -9, 9, 9)}
    members = [
        {"type": "way", "ref": ref, "role": role, "geometry": [{"lon": x, "lat": y} for x, y in rings[role]]}
        for ref, role in enumerate(rings)
    ]
    members.append({"type": "way", "ref": 9, "role": "outer", "geometry": []})
    tags = {"type": "multipolygon", "building": "yes", "height": "12"}
    relation = {"type": "relation", "id": 5, "members": members, "tags": tags}
    text = json.dumps({"elements": [relation], "remark": "timed out"})
    if suffix == ".osm":
        text = '<osm><relation id="5">'
        for member in members:
            nodes = "".join('<nd lon="{lon}" lat="{lat}"/>'.format(**point) for point in member["geometry"])
            text += '<member type="way" ref="{ref}" role="{role}">'.format(**member) + nodes + "</member>"
        text += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        text += "</relation><remark>timed out</remark></osm>"
    (tmp_path / f"a{suffix}").write_text(text)
    scene = load_scene(tmp_path / f"a{suffix}")
    assert tops(scene, (15, 0), (0, 0)) == [12, 0]
    assert "timed out" in scene.warnings[0] and "relation 5" in scene.warnings[1]

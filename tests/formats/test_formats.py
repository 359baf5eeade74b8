import json
import struct
import sys

import numpy as np
import pytest
import trimesh

from gpuwise import InputError, Tracer, load_scene
from tests.support import models, oracle
from tests.support.models import box, moved, write_dae, write_obj

ROOM = models.rooms(2, 6, 8)
POINTS = np.random.default_rng(0).uniform((0.1, 0.1, 0.1), (11.9, 7.9, 2.9), (30, 3))


def y_up(xyz):
    return xyz[..., [0, 2, 1]] * [1, 1, -1]


def mesh_of(faces):
    return trimesh.Trimesh(**trimesh.triangles.to_kwargs(models.triangles(faces)), process=False)


def exported(path, faces, **options):
    mesh_of(faces).export(path, **options)
    return path


def nested_glb(path):
    scene, matrices = trimesh.Scene(), trimesh.transformations
    outer, inner = matrices.rotation_matrix(0.7, [0, 1, 0], [3, 0, 1]), matrices.scale_and_translate(2.0, [5, 1, 0])
    scene.graph.update("outer", matrix=outer)
    scene.add_geometry(
        mesh_of(moved(ROOM, y_up)).apply_transform(np.linalg.inv(outer @ inner)),
        "room",
        parent_node_name="outer",
        transform=inner,
    )
    scene.export(path)
    return path


FORMS = {
    "Y-up GLB with nested nodes": lambda folder: nested_glb(folder / "a.glb"),
    "GLB that is really Z-up": lambda folder: exported(folder / "a.glb", ROOM),
    "millimetre STL": lambda folder: exported(folder / "a.stl", moved(ROOM, lambda xyz: xyz * 1000)),
    "text STL": lambda folder: exported(folder / "a.STL", ROOM, file_type="stl_ascii"),
    "centimetre PLY": lambda folder: exported(folder / "a.ply", moved(ROOM, lambda xyz: xyz * 100)),
    "metre OFF": lambda folder: exported(folder / "a.off", ROOM),
    "millimetre 3MF": lambda folder: exported(folder / "a.3mf", moved(ROOM, lambda xyz: xyz * 1000)),
    "inch DAE": lambda folder: write_dae(folder / "a.dae", moved(ROOM, lambda xyz: xyz / 0.0254), 0.0254),
    "DAE with the wrong axis and unit": lambda folder: write_dae(
        folder / "a.dae", moved(ROOM, lambda xyz: xyz * 1000), 1, "Y_UP"
    ),
    "Y-up OBJ": lambda folder: write_obj(folder / "a.obj", moved(ROOM, y_up)),
    "two files": lambda folder: [write_obj(folder / "a.obj", ROOM[:6]), exported(folder / "b.stl", ROOM[6:])],
}


@pytest.mark.parametrize("form", FORMS)
def test_one_room_gives_one_map_in_every_format(tmp_path, scene_of, form):
    scene = load_scene(FORMS[form](tmp_path), walls="concrete")
    gains, expected = (
        Tracer(each, max_reflections=1).path_gain(POINTS[:1], POINTS[1:]) for each in (scene, scene_of(ROOM))
    )
    assert gains == pytest.approx(expected, abs=0.05) and scene.floors[0].area == pytest.approx(96, abs=0.1)


def test_a_guess_against_the_header_is_said_aloud_and_can_be_overridden(tmp_path):
    path = FORMS["DAE with the wrong axis and unit"](tmp_path)
    assert "mm (from the geometry, though the file says m" in load_scene(path).notes[0]
    assert "Z (from the geometry, though the file says Y" in load_scene(path).notes[0]
    assert load_scene(path, units="cm", up="y").bounds[1] == pytest.approx([120, 0, 80])


def test_a_room_that_fits_no_unit_asks_for_one(scene_of):
    with pytest.raises(InputError, match="--units"):
        scene_of(box((0, 0, 0), (10_000, 4, 3)))


def test_an_ambiguous_axis_is_flagged(scene_of, caplog):
    assert scene_of(box((0, 0, 0), (6, 3, 4))).up == "z" and "--up y" in caplog.text


def test_instances_are_all_placed(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(mesh_of([models.wall_x(0, (0, 3), (0, 4))]), "first", "wall")
    scene.graph.update("second", geometry="wall", matrix=trimesh.transformations.translation_matrix([5, 0, 0]))
    scene.export(tmp_path / "a.glb")
    assert load_scene(tmp_path / "a.glb").bounds == pytest.approx(np.array([[0, -4, 0], [5, 0, 3]]))


def test_a_ply_of_mixed_polygons_keeps_its_notch(tmp_path):
    corners = [(0, 0), (1.5, 0), (1.5, 2), (2.5, 2), (2.5, 0), (4, 0), (4, 3), (0, 3), (2, 4)]
    head = "ply\nformat ascii 1.0\nelement vertex 9\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    head += "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
    (tmp_path / "a.ply").write_text(head + "".join(f"{x} 0 {z}\n" for x, z in corners) + "8 0 1 2 3 4 5 6 7\n3 7 6 8\n")
    assert load_scene(tmp_path / "a.ply").materials[0].area == pytest.approx(12)


def test_a_sionna_scene_is_its_obj(office):
    scene, points = load_scene(models.OFFICE.with_suffix(".xml")), POINTS * [5, 3, 1]
    assert Tracer(scene).path_gain(points[:1], points) == pytest.approx(
        Tracer(office).path_gain(points[:1], points), abs=0.01
    )


def test_ifc_gives_storeys_spaces_and_layers(tmp_path):
    scene = load_scene(models.write_ifc(tmp_path / "a.ifc"))
    assert [(floor.name, floor.level, round(floor.area, 1)) for floor in scene.floors] == [
        ("Erdgeschoss", 0, 59.4),
        ("Obergeschoss", 3, 60),
    ]
    (path,) = Tracer(scene, 2.4e9, 0).paths([1, 3, 1], [8, 3, 1])  # Through a cupboard, two spaces and the partition.
    assert [met.material for met in path.interactions] == ["plasterboard 15 mm + vacuum 70 mm + plasterboard 15 mm"]
    (passed, _), (echo, _) = oracle.slab("plasterboard", 2.4e9, 1.0, 0.015)
    both = passed**2 / (1 - echo**2 * np.exp(-4j * np.pi * 0.07 * 2.4e9 / oracle.LIGHT))
    assert path.interactions[0].loss_db == pytest.approx(-oracle.db(abs(both) ** 2), abs=0.01)


@pytest.mark.parametrize("form", [*(form for form in FORMS if form not in ("Y-up OBJ", "two files")), "ifc"])
def test_a_truncated_file_is_refused_by_name(tmp_path, form):
    path = models.write_ifc(tmp_path / "a.ifc") if form == "ifc" else FORMS[form](tmp_path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match=f"{path.name}: .*export it again"):
        load_scene(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", None, "no such file"),
        ("a.obj", b"", "empty"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "NaN"),
        ("a.obj", b"v 0 0 0\nf 1 2 3\n", "vertex that isn't there"),
        ("a.obj", b"v 0 0 0\nv 1 1 1\nv 2 2 2\nf 1 2 3\n", "no area"),
        ("a.obj", b"ISO-10303-21;\nHEADER;\n", "looks like a .ifc file"),
        ("a.skp", b"x", "aren't read"),
        ("a.json", b"[1]", "not GeoJSON"),
    ],
)
def test_a_bad_file_gets_its_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_scene(tmp_path / name)


@pytest.mark.parametrize(
    ("module", "name", "extra"),
    [("ifcopenshell", "a.ifc", "ifc"), ("osmium", "a.osm", "geo"), ("pyproj", "a.geojson", "geo")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, module, name, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_text("x")
    with pytest.raises(InputError, match=rf"\[{extra}\]"):
        load_scene(tmp_path / name)


def gltf(nodes, **more):
    accessor = {"componentType": 5126, "count": 3, "type": "VEC3"}
    data = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": nodes, "accessors": [accessor]}
    return json.dumps(data | {"meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}], **more}).encode()


ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
REMOTE = "http://127.0.0.1:9/mesh"
HOSTILE = {
    "doubling.gltf": (gltf([{"children": [i + 1, i + 1]} for i in range(60)] + [{"mesh": 0}]), "over the limit"),
    "deep.gltf": (gltf([{"children": [i + 1]} for i in range(5000)] + [{"mesh": 0}]), "nest more than"),
    "loop.gltf": (gltf([{"children": [0], "mesh": 0}]), "in a loop"),
    "remote.gltf": (gltf([{"mesh": 0}], buffers=[{"uri": REMOTE, "byteLength": 36}]), "no network address"),
    "remote.xml": (
        f'<scene><shape type="ply"><string name="filename" value="{REMOTE}.ply"/></shape></scene>'.encode(),
        "not a local",
    ),
    "entities.xml": (ENTITIES + b"<scene>&b;</scene>", "XML entities"),
    "entities.dae": (ENTITIES + b"<COLLADA>&b;</COLLADA>", "XML entities"),
    "entities.osm": (ENTITIES + b'<osm version="0.6">&b;</osm>', "entities"),
    "deep.dae": (b"<COLLADA>" + b"<node>" * 9000 + b"</node>" * 9000 + b"</COLLADA>", "nest more than"),
    "claims.ply": (b"ply\nformat binary_little_endian 1.0\nelement face 4000000000\nend_header\n", "over the limit"),
    "claims.stl": (bytes(80) + struct.pack("<I", 4_000_000_000), "not as long as it says"),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_limits_hold_under_a_cap_on_memory_and_time(tmp_path, capped, name):
    (tmp_path / name).write_bytes(HOSTILE[name][0])
    status, text = capped("inspect", tmp_path / name)
    assert status == 2 and HOSTILE[name][1] in text and "Traceback" not in text

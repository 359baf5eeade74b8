"""What trimesh alone would drop or bend, and the rules of the formats that it loads."""

import base64
import json
import logging
import struct
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pytest
import trimesh
from trimesh.exchange.load import mesh_loaders

from gpuwise import InputError, load_scene
from gpuwise.formats.mesh import three_mf
from gpuwise.formats.models import read_model
from tests.formats.test_format_cases import CASES
from tests.formats.test_readers import WALL, Gltf, assert_shape, binary_ply, read
from tests.support import models

# A 4 x 3 wall with a 1 x 2 door, and a gable of area 2 over it. A fan from the first corner would cover the door.
GABLED = [(0, 0), (1.5, 0), (1.5, 2), (2.5, 2), (2.5, 0), (4, 0), (4, 3), (0, 3), (2, 4)]
GABLED_FACES = [range(8), (7, 6, 8)]
TRIANGLE = "v 0 0 0\nv 4 0 0\nv 4 3 0\n"


def counted_rows(points, faces):
    lines = [" ".join(map(str, row)) for row in (*points, *((len(face), *face) for face in faces))]
    return "\n".join(lines) + "\n"


def text_ply(points, faces):
    head = f"ply\nformat ascii 1.0\nelement vertex {len(points)}\n"
    head += "".join(f"property float {axis}\n" for axis in "xyz")
    head += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    return head + counted_rows(points, faces)


def off(points, faces):
    return f"OFF\n{len(points)} {len(faces)} 0\n" + counted_rows(points, faces)


def obj(points, faces):
    lines = [f"v {x} {y} {z}" for x, y, z in points] + ["f " + " ".join(str(i + 1) for i in face) for face in faces]
    return "\n".join(lines) + "\n"


TEXT = {"a.obj": obj, "a.ply": text_ply, "a.off": off}


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply", "off", "glb", "3mf"])
def test_trimesh_loads_the_file_and_is_not_heard(tmp_path, monkeypatch, caplog, recwarn, suffix):
    path = tmp_path / f"a.{suffix}"
    trimesh.creation.box(bounds=[(0, 0, 0), (4, 3, 2)]).export(path)
    key = suffix.replace("glb", "gltf")
    loader = mesh_loaders[key]

    def doubling_noisily(*arguments, **options):
        logging.getLogger("trimesh.util").error("noise")
        warnings.warn("noise", stacklevel=1)
        loaded = loader(*arguments, **options)
        for geometry in loaded.get("geometry", {"": loaded}).values():
            geometry["vertices"] = geometry["vertices"] * 2
        return loaded

    monkeypatch.setitem(mesh_loaders, key, doubling_noisily)
    caplog.clear()
    assert_shape(read_model(path), 4 * 52, high=(8, 6, 4))
    assert not caplog.records and not recwarn
    logging.getLogger("trimesh.util").error("the caller's own")
    assert "the caller's own" in caplog.text


def test_a_cached_scene_does_not_import_trimesh(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUWISE_CACHE", str(tmp_path / "cache"))
    load_scene(models.OFFICE)
    program = f"import sys, gpuwise; gpuwise.load_scene({str(models.OFFICE)!r}); sys.exit('trimesh' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("name", ["holes", "linestrips", "lost-material", "controller"])
def test_collada_through_trimesh_would_lose_the_wall(name):
    def has_wall(triangles):
        return np.isclose(triangles[..., 0], 4).all(axis=1).any()

    path = CASES / f"{name}.dae"
    assert has_wall(np.concatenate([mesh.triangles for mesh in read_model(path).meshes]))
    assert not has_wall(trimesh.load_mesh(path, process=False).triangles)


def test_collada_through_trimesh_would_round_map_coordinates():
    def thinnest(triangles):
        return np.diff(np.unique(triangles[..., 0])).min()

    path = CASES / "utm.dae"
    assert thinnest(np.concatenate([mesh.triangles for mesh in read_model(path).meshes])) == pytest.approx(0.15)
    assert thinnest(trimesh.load_mesh(path, process=False).triangles) != pytest.approx(0.15, abs=0.01)


@pytest.mark.parametrize("name", TEXT)
def test_a_concave_face_among_others_keeps_its_door_at_map_coordinates(tmp_path, name):
    x, y = 691000.01, 5334000.01
    model = read(tmp_path / name, TEXT[name]([(x + a, y + b, 0) for a, b in GABLED], GABLED_FACES))
    a, b, c = (model.meshes[0].triangles - [x, y, 0]).transpose(1, 0, 2)
    assert np.abs(np.cross(b - a, c - a)).sum() / 2 == pytest.approx(12)
    assert np.min([a, b, c], axis=(0, 1)) == pytest.approx([0, 0, 0], abs=1e-8)


@pytest.mark.parametrize("name", TEXT)
def test_vertices_that_nearly_meet_are_not_merged(tmp_path, name):
    points = [*WALL[:3], *WALL[:3] + np.array([0, 0, 1e-9])]
    model = read(tmp_path / name, TEXT[name](points, [(0, 1, 2), (3, 4, 5)]))
    assert model.meshes[0].triangles[:, 0, 2].tolist() == [0, 1e-9]


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize("face", [(0, 1, 4), (0, 1, 2, 4), (0, 1, -9)])
def test_a_vertex_that_is_not_there_is_refused(tmp_path, name, face):
    with pytest.raises(InputError, match=r"isn't there|outside the range"):
        read(tmp_path / name, TEXT[name](WALL, [face]))


@pytest.mark.parametrize("name", TEXT)
def test_a_decimal_comma_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="'3,0'"):
        read(tmp_path / name, TEXT[name](WALL, [range(4)]).replace("3.0", "3,0"))


@pytest.mark.parametrize("name", ["a.ply", "a.off"])
def test_a_counted_text_file_may_be_padded_but_not_cut_or_longer(tmp_path, name):
    text = TEXT[name](WALL, [(0, 1, 2), (0, 2, 3)])
    assert not read(tmp_path / name, text + "\n\0\0").warnings
    assert "left out data" in read(tmp_path / name, text + "3 0 1 3\n").warnings[0]
    for cut in (3, 8):
        with pytest.raises(InputError, match="fewer vertices or faces"):
            read(tmp_path / name, text[:-cut])


@pytest.mark.parametrize("suffix", ["stl", "ply", "off"])
def test_the_files_name_is_the_material(tmp_path, suffix):
    trimesh.Trimesh([(0, 0, 0), (4, 0, 0), (4, 0, 3)], [(0, 1, 2)]).export(tmp_path / f"brick.{suffix}")
    assert [each.name for each in load_scene(tmp_path / f"brick.{suffix}", "m", "z").materials] == ["brick"]


def test_obj_names_and_relative_indices_need_no_mtl(tmp_path):
    text = f"mtllib gone.mtl\no wall\nusemtl red brick\n{TRIANGLE}f -3/1 -2/1 -1/1\n"
    text += "o door\ng leaf\n\tusemtl oak\nV 0 0 1 1\nv 2 0 1\nv 2 3 1\n  f -3//1 -2//1 \\\n-1//1 # a-b\n"
    wall, door = read(tmp_path / "a.obj", text + "o wall\nusemtl red brick\nfo 1 3 4\n").meshes
    assert [(wall.name, wall.material), (door.name, door.material)] == [("wall", "red brick"), ("door leaf", "oak")]
    assert wall.triangles.tolist() == [WALL[:3].tolist(), [[0, 0, 0], [4, 3, 0], [0, 0, 1]]]
    assert door.triangles.tolist() == [[[0, 0, 1], [2, 0, 1], [2, 3, 1]]]


@pytest.mark.parametrize("face", ["0 2 3", "1/1 2/1 /1"])
def test_obj_corner_with_vertex_0_or_none_is_refused(tmp_path, face):
    with pytest.raises(InputError, match="count from 1"):
        read(tmp_path / "a.obj", f"{TRIANGLE}f 1 2 3\nf {face}\n")


@pytest.mark.parametrize(("unit", "metres"), [("inches", 0.0254), ("feet", 0.3048), ("Millimeters", 0.001)])
def test_obj_unit_comment_and_called_files(tmp_path, unit, metres):
    model = read(tmp_path / "a.obj", f"# File units = {unit}\ncall wing.obj\n{TRIANGLE}f 1 2 3\n")
    assert model.scale == metres and "calls, on lines 2" in model.warnings[0]


def test_ply_text_with_comments_and_rows_over_several_lines(tmp_path):
    text = text_ply(WALL, [(0, 1, 2), (0, 2, 3)]).replace("3 0 1 2\n", "\ncomment faces\n3\n0 1 2 ")
    assert_shape(read(tmp_path / "a.ply", text.replace("ply\n", "PLY\ncomment TextureFile caf\xe9.png\n\n")))


def test_ply_properties_that_share_a_name_keep_their_columns(tmp_path):
    text = text_ply(np.pad(WALL, ((0, 0), (2, 0)), constant_values=9), [range(4)])
    assert_shape(read(tmp_path / "a.ply", text.replace("property", "property int tag\n" * 2 + "property", 1)))


@pytest.mark.parametrize("order", "<>")
def test_ply_faces_that_only_add_up_to_equal_rows(tmp_path, order):
    assert_shape(read(tmp_path / "a.ply", binary_ply(order, [(0, 1, 2), (0, 1), (0, 1, 2, 3)])), 18)


@pytest.mark.parametrize("header", ["OFF\n4 1 0", "COFF 4 1 0", "# a wall\nNOFF\n\n# counts\n4 1", "OFF4 1 0"])
def test_off_headers_comments_and_colours(tmp_path, header):
    rows = "".join(f"{x} {y} {z} 9 9 9 # corner\n" for x, y, z in WALL)
    assert_shape(read(tmp_path / "a.off", f"{header}\n{rows}4 0 1 2 3 255 0 0\n"))


def test_stl_with_uncounted_faces_has_a_note(tmp_path):
    faces = b"".join(struct.pack("<12fH", 0, 0, 1, *WALL[face].ravel(), 0) for face in ([0, 1, 2], [0, 2, 3]))
    assert "All 2 were read" in read(tmp_path / "a.stl", bytes(80) + struct.pack("<I", 1) + faces).notes[0]


def test_gltf_nodes_with_a_camera_only_lines_or_two_parents_are_placed(tmp_path):
    file = Gltf()
    attributes = {"POSITION": file.accessor(WALL)}
    meshes = [{"primitives": [{"mode": mode, "attributes": attributes}]} for mode in (6, 1)]
    nodes = [
        {"children": [2], "mesh": 1},
        {"children": [2], "translation": [0, 0, 2]},
        {"children": [3]},
        {"mesh": 0, "camera": 0},
    ]
    cameras = [{"type": "perspective", "perspective": {"yfov": 1, "znear": 1, "aspectRatio": 1}}]
    model = file.read(tmp_path, nodes=nodes, meshes=meshes, cameras=cameras)
    assert_shape(model, 24, high=(4, 3, 2))
    assert not model.warnings


@pytest.mark.parametrize(("children", "name"), [(8, "world pane GLTF"), (9, "pane GLTF")])
def test_gltf_names_follow_a_parent_of_few_parts(tmp_path, children, name):
    nodes = [{"name": "world", "children": list(range(1, children + 1))}, {"name": "pane", "mesh": 0}]
    assert Gltf().read(tmp_path, nodes=nodes + [{}] * (children - 1)).meshes[0].name == name


@pytest.mark.parametrize(
    ("mode", "alpha", "transmission", "transparent"),
    [("BLEND", 0.89, 0, True), ("BLEND", 0.91, 0, False), ("OPAQUE", 0.5, 0, False), ("OPAQUE", 1, 0.11, True)],
)
def test_gltf_transparency(tmp_path, mode, alpha, transmission, transparent):
    material = {
        "alphaMode": mode,
        "pbrMetallicRoughness": {"baseColorFactor": [1, 1, 1, alpha]},
        "extensions": {"KHR_materials_transmission": {"transmissionFactor": transmission}},
    }
    assert Gltf().read(tmp_path, {"material": 0}, materials=[material]).meshes[0].transparent == transparent


def test_gltf_reads_neither_textures_nor_animations(tmp_path):
    file = Gltf()
    file.header["buffers"].append({"uri": "gone.bin", "byteLength": 12})
    file.header["bufferViews"].append({"buffer": 0, "byteLength": 12})
    file.header["accessors"].append({"bufferView": 0, "componentType": 5126, "count": 1, "type": "VEC3"})
    animation = {"channels": [{"sampler": 0, "target": {"node": 0, "path": "scale"}}], "samplers": [{"output": 0}]}
    assert_shape(file.read(tmp_path, images=[{"bufferView": 0}, {"uri": "gone.png"}], animations=[animation]))


def test_gltf_sparse_signed_indices_with_a_stride_of_0(tmp_path):
    file = Gltf()
    rows = {"bufferView": file.view(bytes([5])), "componentType": 5121}
    sparse = {"count": 1, "indices": rows, "values": {"bufferView": file.view(struct.pack("<i", 3))}}
    view = file.view(struct.pack("<6i", 0, 1, 2, 0, 2, 0), byteStride=0)
    file.header["accessors"].append(
        {"bufferView": view, "componentType": 5124, "count": 6, "type": "SCALAR", "sparse": sparse}
    )
    assert_shape(file.read(tmp_path, {"mode": 4, "indices": 0}))


def test_gltf_mesh_with_no_vertex_data_is_named(tmp_path):
    file = Gltf()
    file.header["accessors"].append({"componentType": 5126, "count": 3, "type": "VEC3"})
    primitives = [{"attributes": {"POSITION": 0}}, {"mode": 6, "attributes": {"POSITION": file.accessor(WALL)}}]
    model = file.read(tmp_path, meshes=[{"name": "annex", "primitives": primitives}])
    assert len(model.meshes) == 1 and "annex" in model.warnings[0]


@pytest.mark.parametrize("change", [{"byteLength": 999}, {"byteStride": 4}, {"byteStride": 64}])
def test_gltf_data_that_does_not_fit_is_refused(tmp_path, change):
    file = Gltf()
    position = file.accessor(WALL)
    file.header["bufferViews"][0] |= change
    with pytest.raises(InputError, match="doesn't fit"):
        file.read(tmp_path, {"attributes": {"POSITION": position}})


def test_gltf_1_is_refused(tmp_path):
    with pytest.raises(InputError, match="it is glTF 1"):
        Gltf().read(tmp_path, asset={"version": "1.0"})


def test_gltf_damaged_draco_is_refused(tmp_path):
    header = json.loads((CASES / "draco.gltf").read_text())
    for buffer in header["buffers"]:
        start, _, data = buffer["uri"].partition(",")
        buffer["uri"] = f"{start},{base64.b64encode(base64.b64decode(data).replace(b'DRACO', b'DRECK')).decode()}"
    with pytest.raises(InputError, match="Draco data is damaged"):
        read(tmp_path / "a.gltf", json.dumps(header))


def model_part(resources, build="", attributes=""):
    spaces = "xmlns='http://schemas.microsoft.com/3dmanufacturing/core/2015/02' "
    spaces += "xmlns:p='http://schemas.microsoft.com/3dmanufacturing/production/2015/06'"
    return f"<model {spaces} {attributes}><resources>{resources}</resources><build>{build}</build></model>"


def wall_object(attributes="", second_triangle="", more=""):
    vertices = "".join(f"<vertex x='{x}' y='{y}' z='{z}'/>" for x, y, z in WALL)
    triangles = f"<triangle v1='0' v2='1' v3='2'/><triangle v1='0' v2='2' v3='3' {second_triangle}/>"
    mesh = f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles>{more}</mesh>"
    return f"<object id='1' {attributes}>{mesh}</object>"


def assembly(number, copies, name=""):
    """An object of copies of the one before it, one above another."""
    parts = "".join(
        f"<component objectid='{number - 1}' transform='1 0 0 0 1 0 0 0 1 0 0 {z}'/>" for z in range(copies)
    )
    return f"<object id='{number}' name='{name}'><components>{parts}</components></object>"


def read_3mf(folder, resources, build="<item objectid='1'/>", attributes="", others=None):
    link = "<Relationship Target='/3D/Main.model' Type='http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel'/>"
    parts = {"_rels/.rels": f"<Relationships>{link}</Relationships>"}
    parts["3D/main.model"] = model_part(resources, build, attributes)
    with zipfile.ZipFile(folder / "a.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (parts | (others or {})).items():
            archive.writestr(name, text)
    return read_model(folder / "a.3mf")


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("", 1e-3), ("micron", 1e-6), ("centimeter", 0.01), ("inch", 0.0254), ("foot", 0.3048), ("meter", 1)],
)
def test_3mf_unit(tmp_path, unit, metres):
    model = read_3mf(tmp_path, wall_object(), attributes=unit and f"unit='{unit}'")
    assert (model.scale, model.up) == (metres, "z")


def test_3mf_component_from_another_part_lies_inside_its_item(tmp_path):
    component = "<component p:path='/3D/wall.model' objectid='1' transform='1 0 0 0 1 0 0 0 1 1 0 0'/>"
    quarter_turn = "<item objectid='1' transform='0 1 0 -1 0 0 0 0 1 0 0 5'/>"
    resources = f"<object id='1'><components>{component}</components></object>"
    model = read_3mf(tmp_path, resources, quarter_turn, others={"3D/wall.model": model_part(wall_object())})
    assert_shape(model, 12, (-3, 1, 5), (0, 5, 5))


def test_3mf_places_every_nested_instance_and_only_what_is_built(tmp_path):
    resources = wall_object() + "".join(assembly(number, 5) for number in (2, 3, 4, 5))
    model = read_3mf(tmp_path, resources, "<item objectid='4' partnumber='x'/>" * 2)
    assert_shape(model, 12 * 250, high=(4, 3, 12))


@pytest.mark.parametrize(("own", "copies", "name"), [("pane", 8, "bay pane"), ("pane", 9, "pane"), ("", 9, "bay")])
def test_3mf_names(tmp_path, own, copies, name):
    model = read_3mf(tmp_path, wall_object(f"name='{own}'") + assembly(2, copies, "bay"), "<item objectid='2'/>")
    assert {mesh.name for mesh in model.meshes} == {name}


def test_3mf_triangle_overrides_its_objects_material(tmp_path):
    bases = "<base name='a' displaycolor='#000000E5'/><base name='b' displaycolor='#000000E6'/>"
    resources = f"<basematerials id='7'>{bases}</basematerials>" + wall_object("pid='7' pindex='1'", "p1='0'")
    found = {(m.material, m.transparent): m.triangles.tolist() for m in read_3mf(tmp_path, resources).meshes}
    assert found == {("b", False): [WALL[:3].tolist()], ("a", True): [WALL[[0, 2, 3]].tolist()]}


def test_3mf_names_what_it_leaves_out(tmp_path):
    resources = wall_object("name='truss'", more="<beamlattice/>") + "<object id='2' name='dome'/>"
    assert "truss, dome" in read_3mf(tmp_path, resources, "<item objectid='1'/><item objectid='2'/>").warnings[0]


@pytest.mark.parametrize(
    ("resources", "message"),
    [
        (wall_object(), "object 30 is missing"),
        (wall_object() + "".join(assembly(number, 2) for number in range(2, 31)), "over the limit"),
        ("<object id='30'><components><component objectid='30'/></components></object>", "in a loop"),
    ],
    ids=["missing", "doubling", "loop"],
)
def test_3mf_refusals(tmp_path, resources, message):
    with pytest.raises(InputError, match=message):
        read_3mf(tmp_path, resources, "<item objectid='30'/>")


def test_3mf_limit_counts_xml_and_not_textures(tmp_path, monkeypatch):
    monkeypatch.setattr(three_mf, "_MOST_XML_BYTES", 2000)
    assert_shape(read_3mf(tmp_path, wall_object(), others={"3D/Textures/a.png": " " * 9000}))
    with pytest.raises(InputError, match="MiB unpacked"):
        read_3mf(tmp_path, wall_object() + " " * 2000)


def test_3mf_entities_are_refused(tmp_path):
    with pytest.raises(InputError, match="XML entities"):
        read_3mf(tmp_path, "", others={"3D/main.model": '<!DOCTYPE x [<!ENTITY a "a">]><model>&a;</model>'})


def test_a_parser_that_stumbles_is_not_quoted(tmp_path):
    with pytest.raises(InputError, match=r"\(some of its data is missing, or doesn't fit the rest\)"):
        read(tmp_path / "a.off", "OFF\n3 1 0\n0 0 0\n4 0\n4 3 0\n3 0 1 2\n")

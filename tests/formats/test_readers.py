"""What the mesh readers make of each format's less usual features. The wall is 4 x 3, in the plane z = 0."""

import base64
import json
import struct
from contextlib import nullcontext

import numpy as np
import pytest

from gpuwise import InputError
from gpuwise.formats.mesh import mitsuba_xml
from gpuwise.formats.models import read_model
from gpuwise.radio.materials import constant_bands

WALL = np.array([(0, 0, 0), (4, 0, 0), (4, 3, 0), (0, 3, 0)], dtype=float)
COMPONENTS = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}


def read(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_model(path)


def assert_shape(model, area=12, low=(0, 0, 0), high=(4, 3, 0)):
    a, b, c = np.concatenate([mesh.triangles for mesh in model.meshes]).transpose(1, 0, 2)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(area, abs=1e-4)
    assert np.min([a, b, c], axis=(0, 1)) == pytest.approx(low, abs=1e-4)
    assert np.max([a, b, c], axis=(0, 1)) == pytest.approx(high, abs=1e-4)


class Gltf:
    def __init__(self):
        self.header = {"asset": {"version": "2.0"}, "buffers": [], "bufferViews": [], "accessors": []}

    def view(self, data, **more):
        uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        index = len(self.header["buffers"])
        self.header["buffers"].append({"uri": uri, "byteLength": len(data)})
        self.header["bufferViews"].append({"buffer": index, "byteLength": len(data), **more})
        return index

    def accessor(self, values, dtype="float32", **more):
        """Each row follows four bytes of something else."""
        values = np.array(values, dtype)
        data = b"".join(b"\x7f" * 4 + row.tobytes() for row in values)
        view = self.view(data, byteStride=len(data) // len(values))
        kind = {3: "VEC3", 4: "VEC4", 16: "MAT4"}[values.shape[1]]
        accessor = {"bufferView": view, "byteOffset": 4, "count": len(values), "type": kind}
        self.header["accessors"].append(accessor | {"componentType": COMPONENTS[dtype], **more})
        return len(self.header["accessors"]) - 1

    def read(self, folder, part=None, nodes=({"mesh": 0},), **more):
        wall = {"mode": 6, "attributes": {"POSITION": self.accessor(WALL)}}
        scene = {"nodes": nodes, "meshes": [{"primitives": [wall | (part or {})]}]}
        return read(folder / "a.gltf", json.dumps(self.header | scene | more))


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint16"])
def test_gltf_quantised_strips(tmp_path, dtype):
    file = Gltf()
    position = file.accessor((WALL[[0, 1, 3, 2]] > 0) * np.iinfo(dtype).max, dtype, normalized=True)
    part = {"mode": 5, "attributes": {"POSITION": position}}
    assert_shape(file.read(tmp_path, part, [{"mesh": 0, "scale": [4, 3, 1]}]))


def test_gltf_sparse_accessor_with_no_view(tmp_path):
    file = Gltf()
    indices = {"bufferView": file.view(bytes([1, 2, 3])), "componentType": 5121}
    sparse = {"count": 3, "indices": indices, "values": {"bufferView": file.view(WALL[1:].astype("f4").tobytes())}}
    file.header["accessors"].append({"componentType": 5126, "count": 4, "type": "VEC3", "sparse": sparse})
    assert_shape(file.read(tmp_path, {"attributes": {"POSITION": 0}}))


def test_gltf_instances_lie_inside_their_node(tmp_path):
    file = Gltf()
    attributes = {
        "TRANSLATION": file.accessor([(0, 0, 0), (0, 0, 1)]),
        "ROTATION": file.accessor([(0, 0, 0, 1), (0, 0, 1, 0)]),
    }
    node = {"mesh": 0, "scale": [1, 1, 5], "extensions": {"EXT_mesh_gpu_instancing": {"attributes": attributes}}}
    assert_shape(file.read(tmp_path, nodes=[node]), 24, (-4, -3, 0), (4, 3, 5))


def test_gltf_morphs_and_then_skins(tmp_path):
    file = Gltf()
    attributes = {
        "POSITION": file.accessor(WALL),
        "JOINTS_0": file.accessor([(0, 0, 0, 0)] * 4, "uint8"),
        "WEIGHTS_0": file.accessor([(1, 0, 0, 0)] * 4),
    }
    part = {"attributes": attributes, "targets": [{"POSITION": file.accessor(WALL * [2, 0, 0])}]}
    skin = {"joints": [1], "inverseBindMatrices": file.accessor([[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, -2, 1]])}
    nodes = [{"mesh": 0, "skin": 0, "weights": [0.5], "translation": [99, 0, 0]}, {"translation": [0, 0, 7]}]
    assert_shape(file.read(tmp_path, part, nodes, skins=[skin]), 24, (0, 0, 5), (8, 3, 5))


def test_gltf_other_scenes_and_extensions(tmp_path):
    nodes = [{"mesh": 0, "name": "annex", "translation": [9, 0, 0]}, {"mesh": 0}]
    scenes = [{"nodes": [0]}, {"nodes": [1]}]
    model = Gltf().read(tmp_path, nodes=nodes, scenes=scenes, scene=1, extensionsRequired=["KHR_texture_basisu"])
    assert_shape(model)
    assert "annex" in model.warnings[0]
    with pytest.raises(InputError, match="EXT_meshopt_compression isn't supported"):
        Gltf().read(tmp_path, extensionsRequired=["EXT_meshopt_compression"])


FAN = "<trifans material='s'>{0}<p>0 9 1 9 2 9 3 9</p></trifans>"
INSTANCE = "<instance_geometry url='#g'><instance_material symbol='s' target='#m'/></instance_geometry>"


def source(name, values, stride):
    accessor = f"<technique_common><accessor stride='{stride}'/></technique_common>"
    text = " ".join(map(str, np.ravel(values)))
    return f"<source id='{name}'><float_array>{text}</float_array>{accessor}</source>"


def geometry(name, points, primitive=FAN):
    inputs = "<input semantic='VERTEX' offset='0'/><input semantic='NORMAL' offset='1'/>"
    vertices = f"<vertices><input semantic='POSITION' source='#{name}-p'/></vertices>"
    mesh = source(f"{name}-p", points, 3) + vertices + primitive.format(inputs)
    return f"<geometry id='{name}'><mesh>{mesh}</mesh></geometry>"


def dae(folder, node=INSTANCE, primitive=FAN, more=""):
    return read(
        folder / "a.dae",
        f"""<COLLADA xmlns="http://www.collada.org/2008/03/COLLADASchema" version="1.5.0">{more}
        <library_geometries>{geometry("g", WALL, primitive)}</library_geometries>
        <library_visual_scenes><visual_scene><node>{node}</node></visual_scene></library_visual_scenes></COLLADA>""",
    )


@pytest.mark.parametrize(
    "primitive",
    [
        FAN,
        "<tristrips>{0}<p>0 9 1 9 3 9 2 9</p></tristrips><lines>{0}<p>0 9 1 9</p></lines>",
        "<polygons>{0}<p>0 9 1 9 2 9</p><p>0 9 2 9 3 9</p></polygons><triangles count='0'>{0}</triangles>",
    ],
)
def test_collada_primitives(tmp_path, primitive):
    assert_shape(dae(tmp_path, primitive=primitive))


@pytest.mark.parametrize(
    ("steps", "area", "low", "high"),
    [
        ("<translate>1 0 0</translate><rotate>0 0 1 90</rotate><scale>2 1 1</scale>", 24, (-2, 0, 0), (1, 8, 0)),
        ("<lookat>1 0 0 0 0 0 0 1 0</lookat>", 12, (1, 0, -4), (1, 3, 0)),
        ("<skew>45 0 1 0 1 0 0</skew>", 12, (0, 0, 0), (7, 3, 0)),
    ],
)
def test_collada_transforms_place_a_library_node(tmp_path, steps, area, low, high):
    library = f"<library_nodes><node id='n'>{INSTANCE}</node></library_nodes>"
    assert_shape(dae(tmp_path, steps + "<instance_node url='#n'/>", more=library), area, low, high)


def test_collada_skin_of_a_morph(tmp_path):
    controllers = f"""{geometry("wide", WALL * [3, 1, 1])}
    <controller id='morph'><morph source='#g'>
      <source id='t'><IDREF_array>wide</IDREF_array></source>{source("k", [0.5], 1)}
      <targets><input semantic='MORPH_TARGET' source='#t'/><input semantic='MORPH_WEIGHT' source='#k'/></targets>
    </morph></controller>
    <controller id='skin'><skin source='#morph'><bind_shape_matrix>1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1</bind_shape_matrix>
      <source id='j'><Name_array>bone</Name_array></source>{source("b", np.eye(4), 16)}{source("w", [1], 1)}
      <joints><input semantic='JOINT' source='#j'/><input semantic='INV_BIND_MATRIX' source='#b'/></joints>
      <vertex_weights><input semantic='JOINT' offset='0'/><input semantic='WEIGHT' source='#w' offset='1'/>
      <vcount>1 1 1 1</vcount><v>0 0 0 0 0 0 0 0</v></vertex_weights>
    </skin></controller>"""
    node = "<instance_controller url='#skin'/><node sid='bone'><translate>0 0 5</translate></node>"
    assert_shape(dae(tmp_path, node, more=controllers), 24, (1, 0, 5), (9, 3, 5))


@pytest.mark.parametrize(
    ("mode", "colour", "transparent"),
    [("A_ONE", "0 0 0 0.3", True), ("A_ONE", "0 0 0 1", False), ("RGB_ZERO", "0.5 0.5 0.5 1", True)],
)
def test_collada_transparency(tmp_path, mode, colour, transparent):
    effect = f"<effect id='e'><transparent opaque='{mode}'><color>{colour}</color></transparent></effect>"
    model = dae(tmp_path, more=effect + "<material id='m'><instance_effect url='#e'/></material>")
    assert model.meshes[0].transparent == transparent


def test_collada_names_what_it_leaves_out(tmp_path):
    node = (
        INSTANCE + "<instance_node url='wing.dae#n'/><instance_geometry url='#gone'/><instance_geometry url='#dome'/>"
    )
    warnings = dae(tmp_path, node, more="<geometry id='dome'><brep/></geometry>").warnings
    assert all(name in " ".join(warnings) for name in ("wing.dae", "#gone", "dome"))
    with pytest.raises(InputError, match="in a loop"):
        dae(tmp_path, "<node id='n'><instance_node url='#n'/></node>")


def test_sionna_includes_groups_and_wrapped_materials(tmp_path):
    read(tmp_path / "parts/wall.obj", "v 0 0 0\nv 4 0 0\nv 4 3 0\nv 0 3 0\nf 1 2 3 4\n")
    (tmp_path / "parts/a.xml").write_text("<scene><default name='d' value='9'/><include filename='b.xml'/></scene>")
    (tmp_path / "parts/b.xml").write_text(
        """<shape type='shapegroup' id='g'><shape type='obj'><string name='filename' value='wall.obj'/>
        <bsdf type='twosided'><bsdf type='itu-radio-material'><string name='type' value='brick'/>
        <float name='thickness' value='$d'/></bsdf></bsdf></shape></shape>"""
    )
    model = read(
        tmp_path / "scene.xml",
        """<scene><default name='d' value='0.3'/><include filename='parts/a.xml'/>
        <shape type='instance'><ref id='g'/><transform><lookat origin='1,0,0' target='2,0,0' up='0,1,0'/></transform>
        </shape></scene>""",
    )
    assert_shape(model, 12, (1, 0, -4), (1, 3, 0))
    assert [(mesh.material, mesh.thickness) for mesh in model.meshes] == [("brick", 0.3)]
    assert [file.name for file in model.other_files] == ["a.xml", "b.xml", "wall.obj"]


def test_sionna_cube(tmp_path):
    model = read(tmp_path / "a.xml", "<scene><shape type='cube'><transform><scale x='2'/></transform></shape></scene>")
    assert_shape(model, 40, (-2, -1, -1), (2, 1, 1))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<include filename='a.xml'/>", "in a loop"),
        ("<include filename='0.xml'/>", "over the limit"),
        ("<include filename='gone.xml'/>", "gone.xml: no such file"),
        ("<include filename='file:///b.xml'/>", "no network address"),
        ("<shape type='sphere'/>", "'sphere' is not a local PLY or OBJ"),
        ("<shape type='instance'><ref id='g'/></shape>", "group that isn't there"),
        ("<shape type='cube'><transform><scale x='$wide'/></transform></shape>", "gives a value to"),
    ],
)
def test_sionna_refusals(tmp_path, body, message):
    for level in range(31):
        twice = f"<include filename='{level + 1}.xml'/>" * 2 if level < 30 else ""
        (tmp_path / f"{level}.xml").write_text(f"<scene>{twice}</scene>")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.xml", f"<scene>{body}</scene>")


def binary_ply(order, faces, count=None, element="face"):
    form = {"<": "little", ">": "big"}[order]
    head = f"ply\nformat binary_{form}_endian 1.0\nelement vertex 4\n"
    head += "".join(f"property double {axis}\n" for axis in "xyz")
    head += f"element {element} {count or len(faces)}\nproperty list uchar int vertex_indices\nproperty short tag\n"
    rows = [struct.pack(f"{order}B{len(face)}ih", len(face), *face, 7) for face in faces]
    return (head + "end_header\n").encode() + WALL.astype(order + "f8").tobytes() + b"".join(rows)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("seed", range(4))
def test_ply_of_mixed_faces_is_read_whole_or_refused(tmp_path, order, seed):
    sizes = np.random.default_rng(seed).permutation([3, 3, 4, 4, 4])
    data = binary_ply(order, [range(size) for size in sizes])
    model = read(tmp_path / "a.ply", data + bytes(9))
    assert_shape(model, 48)
    assert not model.warnings
    with pytest.raises(InputError, match="fewer vertices or faces"):
        read(tmp_path / "a.ply", data[: -1 - 7 * seed])


def test_ply_strips_and_uncounted_faces(tmp_path):
    assert_shape(read(tmp_path / "a.ply", binary_ply("<", [(0, 1, 3, 2, -1, 0, 1, 2)], element="tristrips")), 18)
    assert "left out data" in read(tmp_path / "a.ply", binary_ply("<", [(0, 1, 2)] * 2, count=1)).warnings[0]


@pytest.mark.parametrize(("count", "tail"), [(0, b""), (1, b"\n"), (2, bytes(300)), (2, b"made by a tool " * 9)])
def test_stl_with_a_wrong_count_or_a_tail(tmp_path, count, tail):
    faces = b"".join(struct.pack("<12fH", 0, 0, 1, *WALL[face].ravel(), 0) for face in ([0, 1, 2], [0, 2, 3]))
    model = read(tmp_path / "a.stl", b"solid".ljust(80) + struct.pack("<I", count) + faces + tail)
    assert_shape(model)
    assert bool(model.warnings) == (b"tool" in tail)


def test_a_text_stl_cut_short_in_its_second_solid_is_refused(tmp_path):
    facet = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 4 0 0\nvertex 4 3 0\nendloop\nendfacet\n"
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.stl", f"solid a\n{facet}endsolid a\nsolid b\n{facet}")


def test_obj_free_form_surfaces_are_named(tmp_path):
    text = "v 0 0 0\nv 4 0 0\nv 4 3 0\nsurf 0 1 0 1 1 2 3\nl 1 2\n"
    assert "free-form surfaces, on lines 4" in read(tmp_path / "a.obj", text + "f 1 2 3\n").warnings[0]
    with pytest.raises(InputError, match="free-form"):
        read(tmp_path / "a.obj", text)


@pytest.mark.parametrize(("alpha", "transparent"), [(0, False), (0.89, True), (0.91, False)])
def test_collada_glazing_is_under_90_percent_opaque_but_not_invisible(tmp_path, alpha, transparent):
    effect = f"<effect id='e'><transparency><float>{alpha}</float></transparency></effect>"
    model = dae(tmp_path, more=effect + "<material id='m'><instance_effect url='#e'/></material>")
    assert model.meshes[0].transparent == transparent


def test_collada_unit_axis_and_missing_material(tmp_path):
    model = dae(tmp_path, more="<asset><unit meter='0.3048'/><up_axis>X_UP</up_axis></asset>")
    assert (model.scale, model.up, model.meshes[0].material) == (0.3048, "x", "m")


SKIN_WITHOUT_JOINTS = """<controller id='skin'><skin source='#g'><source id='j'><Name_array>bone</Name_array></source>
    <joints><input semantic='JOINT' source='#j'/></joints><vertex_weights><v>0 0</v></vertex_weights>
    </skin></controller>"""


@pytest.mark.parametrize(
    ("node", "more", "warning"),
    [
        (f"{INSTANCE}</node></visual_scene><visual_scene id='annex'><node>{INSTANCE}", "", "main one: annex"),
        (f"<asset><unit meter='2'/></asset>{INSTANCE}", "", "of their own"),
        (f"<asset><up_axis>Z_UP</up_axis></asset>{INSTANCE}", "", "of their own"),
        (f"{INSTANCE}<instance_geometry url='#h'/>", "<geometry id='h'><convex_mesh/></geometry>", "meshes: h"),
        ("<instance_controller url='#skin'/>", SKIN_WITHOUT_JOINTS, "lack their joints"),
    ],
    ids=["scene", "unit", "axis", "hull", "skin"],
)
def test_collada_warnings(tmp_path, node, more, warning):
    model = dae(tmp_path, node, more=more)
    assert_shape(model)
    assert warning in model.warnings[0]


@pytest.mark.parametrize(("depth", "is_read"), [(200, True), (201, False)])
def test_nodes_nest_200_deep(tmp_path, depth, is_read):
    nodes = [{"children": [index + 1]} for index in range(depth - 1)] + [{"mesh": 0}]
    with nullcontext() if is_read else pytest.raises(InputError, match="nest more than 200"):
        assert_shape(Gltf().read(tmp_path, nodes=nodes))


@pytest.mark.parametrize(("faces", "message"), [(10_000_000, "fewer vertices"), (10_000_001, "over the limit")])
def test_ten_million_triangles_are_the_limit(tmp_path, faces, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.off", f"OFF\n3 {faces} 0\n")


@pytest.mark.parametrize(
    ("steps", "low", "high"),
    [
        ("<translate x='3'/><rotate z='1' angle='90'/>", (-1, 2, 0), (1, 4, 0)),
        ("<matrix value='1 0 0 5 0 1 0 0 0 0 1 7 0 0 0 1'/>", (4, -1, 7), (6, 1, 7)),
    ],
)
def test_sionna_transforms_of_a_merged_rectangle(tmp_path, steps, low, high):
    shape = f"<shape type='merge'><shape type='rectangle'><transform>{steps}</transform></shape></shape>"
    assert_shape(read(tmp_path / "a.xml", f"<scene>{shape}</scene>"), 4, low, high)


def test_sionna_surfaces_are_sheets_of_their_materials(tmp_path):
    itu = "<bsdf type='itu-radio-material'><string name='type' value='brick'/></bsdf>"
    own = "<bsdf type='radio-material' id='x'><float name='relative_permittivity' value='7'/></bsdf>"
    shapes = "".join(f"<shape type='cube'>{bsdf}</shape>" for bsdf in (itu, own))
    brick, other = read(tmp_path / "a.xml", f"<scene>{shapes}</scene>").meshes
    assert brick.sheet and (brick.material, brick.thickness) == ("brick", None)
    assert other.sheet and other.constants.bands == constant_bands(7, 0)


def test_sionna_files_are_looked_for_in_order(tmp_path):
    folders = ["parts", ".", "library"]
    for height, folder in enumerate(folders):
        read(tmp_path / folder / "wall.obj", f"v 0 0 {height}\nv 4 0 0\nv 4 3 0\nf 1 2 3\n")
    (tmp_path / "parts/b.xml").write_text("<shape type='obj'><string name='filename' value='wall.obj'/></shape>")
    for height, folder in enumerate(folders):
        model = read(tmp_path / "a.xml", "<scene><path value='library'/><include filename='parts/b.xml'/></scene>")
        assert model.meshes[0].triangles[0, 0, 2] == height
        (tmp_path / folder / "wall.obj").unlink()


@pytest.mark.parametrize(("includes", "elements"), [(10_001, 1), (11, 1_000)])
def test_sionna_limits_on_includes(tmp_path, monkeypatch, includes, elements):
    """The limit on elements is lowered a hundredfold where it decides, to save time."""
    if elements > 1:
        monkeypatch.setattr(mitsuba_xml, "_MOST_INCLUDED_ELEMENTS", mitsuba_xml._MOST_INCLUDED_ELEMENTS // 100)
    (tmp_path / "b.xml").write_text("<scene>" + "<a/>" * (elements - 1) + "</scene>")
    with pytest.raises(InputError, match="includes are over the limit"):
        read(tmp_path / "a.xml", "<scene>" + "<include filename='b.xml'/>" * includes + "</scene>")

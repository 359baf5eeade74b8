"""What the lines of a DXF are taken for, on both sides of each limit in the manual.

Most sketches have a shell of 20 x 12 m, and the wall in question across it at x = 8.
"""

import ezdxf
import pytest
from ezdxf.render import forms

from gpuwise import InputError, load_scene
from tests.support.dxf import Sheet, Sketch
from tests.support.maps import excess_db
from tests.support.oracle import through_db

ACROSS = ((8, 0.15), (8, 11.85))


@pytest.fixture
def read(tmp_path):
    return lambda sketch, **options: load_scene(sketch.save(tmp_path / "plan.dxf"), **options)


def shell():
    return Sketch().add_shell()


def across_db(scene, z=1.0, y=6.0):
    return excess_db(scene, (6, y, z), (10, y, z))


def cost_of(*walls):
    """Each wall is a material and its thickness."""
    return pytest.approx(-sum(through_db(material, 1e9, thickness) for material, thickness in walls), abs=0.02)


def says(texts, words):
    return any(words in text for text in texts)


@pytest.mark.parametrize(("options", "height"), [({}, 3), ({"storey_height": 4.2}, 4.2)])
def test_walls_rise_to_the_clear_height_between_a_concrete_floor_and_ceiling(read, options, height):
    scene = read(shell(), **options)
    assert scene.bounds[:, 2].tolist() == [0, height] and scene.floors[0].headroom == height
    assert [excess_db(scene, (5, 5, 1), (5, 5, z)) for z in (-1, 5)] == [cost_of(("concrete", 0.3))] * 2


@pytest.mark.parametrize(("apart", "walls"), [(0.9, [0.9]), (1.0, [0.24, 0.24])])
def test_parallel_lines_up_to_95_centimetres_apart_are_one_wall(read, apart, walls):
    sketch = shell()
    for x in (8, 8 + apart):
        sketch.add_wall((x, 0.15), (x, 11.85))
    assert across_db(read(sketch)) == cost_of(*(("brick", thickness) for thickness in walls))


@pytest.mark.parametrize(("apart", "walls"), [(0.32, [0.32]), (0.38, [0.24, 0.24])])
def test_among_single_lines_they_must_be_within_35_centimetres(read, apart, walls):
    sketch = Sketch().add_wall((0, 0), (20, 0), (20, 12), (0, 12), (0, 0)).add_wall((14, 0), (14, 12))
    for x in (8, 8 + apart):
        sketch.add_wall((x, 0), (x, 12))
    assert across_db(read(sketch, units="m")) == cost_of(*(("brick", thickness) for thickness in walls))


@pytest.mark.parametrize(
    ("layer", "drawn", "materials", "wall"),
    [
        ("Brick", 0, None, ("brick", 0.24)),
        ("plan$0$Brick", 0.14, None, ("brick", 0.14)),
        ("A-WALL-PARTITION", 0.14, None, ("plasterboard", 0.14)),
        ("A-WALL", 0.14, {"default": "wood"}, ("wood", 0.14)),
        ("Brick", 0.14, {"Brick": "wood"}, ("wood", 0.14)),
        ("Brick", 0.14, {"Brick": {"material": "wood", "thickness": 0.3}}, ("wood", 0.3)),
        ("A-GLAZ", 0.14, None, ("glass", 0.01)),
    ],
)
def test_a_wall_is_of_its_layers_material_and_as_thick_as_it_is_drawn(read, layer, drawn, materials, wall):
    scene = read(shell().add_wall(*ACROSS, layer=layer, thickness=drawn), materials=materials)
    assert [across_db(scene, z) for z in (0.1, 2.9)] == [cost_of(wall)] * 2


def test_dashed_walls_and_those_on_a_layer_that_is_off_or_in_paper_space_are_left_out(read):
    sketch = shell()
    sketch.document.linetypes.add("DASHED", [0.3, 0.2, -0.1])
    sketch.add_wall((7, 0), (7, 12), linetype="DASHED")
    sketch.document.layers.add("inner walls").off()
    sketch.add_wall(*ACROSS, layer="inner walls")
    sketch.document.paperspace().add_line((9, 0), (9, 12), {"layer": "A-WALL"})
    scene = read(sketch)
    assert across_db(scene) == cost_of() and says(scene.warnings, "off or frozen")


@pytest.mark.parametrize(("layer", "walls"), [("A-WALL", []), ("Brick", [("brick", 0.14)])])
def test_a_hatch_counts_only_on_a_layer_with_nothing_else(read, layer, walls):
    sketch = shell()
    corners = [(8, 0.15), (8.14, 0.15), (8.14, 11.85), (8, 11.85)]
    sketch.space.add_hatch(dxfattribs={"layer": layer}).paths.add_polyline_path(corners)
    assert across_db(read(sketch)) == cost_of(*walls)


@pytest.mark.parametrize(("side", "is_column"), [(0.18, False), (0.22, True), (0.9, True), (1.0, False)])
def test_a_column_is_from_20_to_95_centimetres_thick(read, side, is_column):
    scene = read(shell().add_wall((8, 6 - side / 2), (8, 6 + side / 2), layer="S-COLS", thickness=side))
    assert (across_db(scene, y=6.01) > 1) == is_column


def test_a_door_is_wood_up_to_210_centimetres_with_wall_over_it(read):
    sheet = Sheet()
    sheet.add_plan()
    scene = read(sheet)
    found = [excess_db(scene, (1.45, 3, z), (1.45, 7, z)) for z in (2.05, 2.15)]
    assert found == [cost_of(("wood", 0.04)), cost_of(("brick", 0.12))]


@pytest.mark.parametrize(
    ("layer", "block", "is_outer", "leaf"),
    [
        ("A-DOOR", "", False, ("wood", 0.04)),
        ("A-DOOR", "", True, ("glass", 0.01)),
        ("A-DOOR-GATE", "", True, ("wood", 0.04)),
        ("A-OPENING", "Door 12", True, ("wood", 0.04)),
    ],
)
def test_what_does_not_swing_is_glass_in_an_outer_wall_unless_it_is_named_a_gate_or_a_door(
    read, layer, block, is_outer, leaf
):
    sketch = Sketch().add_wall((8, 7), (8, 12), (20, 12), (20, 0), (8, 0), (8, 5), thickness=0.3)
    if not is_outer:
        sketch.add_wall((7.85, 0), (0, 0), (0, 12), (7.85, 12), thickness=0.3)
    if block:
        sketch.space.add_blockref(block, (0, 0))
    (sketch.document.blocks.new(block) if block else sketch.space).add_line((8, 5), (8, 7), {"layer": layer})
    assert across_db(read(sketch)) == cost_of(leaf)


@pytest.mark.parametrize(("gap", "area"), [(7.5, 600), (8.5, 300)])
def test_the_floor_spans_a_gap_of_8_metres_at_a_walls_free_end(read, gap, area):
    sketch = Sketch().add_wall((15, 0), (0, 0), (0, 20), (15, 20), (15, 0)).add_wall((0, 7), (15, 7))
    sketch.add_wall((0, 14), (15, 14)).add_wall((7, 0), (7, 20))
    sketch.add_wall((15, 0), (30, 0), (30, 5)).add_wall((30, 5 + gap), (30, 20), (15, 20))
    scene = read(sketch, units="m")
    assert scene.floors[0].area == pytest.approx(area, rel=0.01)
    assert says(scene.warnings, "stand outside the floor") == (area < 600)


@pytest.mark.parametrize(("mouth", "area"), [(2.4, 240), (2.8, 240 - 2.8 * 6)])
def test_the_floor_spans_a_gap_of_260_centimetres_between_corners(read, mouth, area):
    recess = [(8, 0), (8, 6), (8 + mouth, 6), (8 + mouth, 0)]
    scene = read(Sketch().add_wall((0, 0), *recess, (20, 0), (20, 12), (0, 12), (0, 0)), units="m")
    assert scene.floors[0].area == pytest.approx(area, rel=0.01)


@pytest.mark.parametrize(("share", "is_warned"), [(0.11, False), (0.13, True), (0.28, True)])
def test_over_12_percent_of_the_walls_outside_the_floor_are_warned_of(read, share, is_warned):
    scene = read(shell_with_a_spur(share)[0], units="m")
    assert scene.floors[0].area == pytest.approx(240, rel=0.01)
    assert says(scene.warnings, "stand outside") == is_warned


def test_with_over_30_percent_outside_the_floor_is_all_that_lies_between_the_walls(read):
    sketch, spur = shell_with_a_spur(0.32)
    scene = read(sketch, units="m")
    assert scene.floors[0].area == pytest.approx(240 + 12 * spur / 2, rel=0.01)
    assert says(scene.warnings, "between them")


def shell_with_a_spur(share):
    """And the spur's length. Its first half metre is beside the floor, and the rest is that share of all the walls."""
    spur = (64 * share + 0.5) / (1 - share)
    return shell().add_wall((20.15, 6), (20 + spur, 6), thickness=0.3), spur


@pytest.mark.parametrize(("depth", "is_warned"), [(2.3, True), (2.7, False)])
def test_a_floor_under_10_square_metres_is_warned_of(read, depth, is_warned):
    scene = read(Sketch().add_shell(0, 0, 4, depth), units="m")
    assert says(scene.warnings, "unlike a floor plan") == is_warned


@pytest.mark.parametrize(("cells", "is_warned"), [(5, False), (6, True)])
def test_over_150_centimetres_of_wall_to_a_square_metre_are_warned_of(read, cells, is_warned):
    """A square of 8.6 m has 1.40 m to the square metre in 5 x 5 cells, and 1.63 m in 6 x 6."""
    sketch = Sketch()
    for at in (8.6 * step / cells for step in range(cells + 1)):
        sketch.add_wall((at, 0), (at, 8.6)).add_wall((0, at), (8.6, at))
    assert says(read(sketch, units="m").warnings, "unlike a floor plan") == is_warned


def test_lines_that_are_over_150_centimetres_apart_are_separate_views(read):
    def two_shells(gap):
        return shell().add_shell(20.3 + gap, 0, 30.3 + gap, 12)

    assert read(two_shells(1.4)).floors[0].area > 350
    with pytest.raises(InputError, match="holds 2 plans"):
        read(two_shells(1.6))
    assert says(read(two_shells(1.6), region=(-1, -1, 40, 13)).warnings, "2 separate plans")


@pytest.mark.parametrize(("length", "is_warned"), [(3, False), (11.7, True)])
def test_many_double_lines_on_an_unread_layer_are_warned_of(read, length, is_warned):
    sketch = shell()
    for x in (4, 8, 12):
        sketch.add_wall((x, 0.15), (x, 0.15 + length), layer="L17", thickness=0.14)
    scene = read(sketch)
    assert across_db(scene, y=1) == cost_of() and says(scene.warnings, "double lines like walls") == is_warned


def test_3d_bodies_are_warned_of(read):
    sketch = shell()
    forms.cube().render_mesh(sketch.space, dxfattribs={"layer": "A-WALL"})
    assert says(read(sketch).warnings, "3D or custom objects")


@pytest.mark.parametrize(("header", "unit"), [(5, "cm"), (1, "in")])
def test_a_header_is_kept_where_no_unit_fits_clearly_better(read, header, unit):
    """The shell is 9 x 4.5 m with walls of 0.12 m in centimetres, and 23 x 11 m with 0.3 m in inches."""
    sketch = Sketch().add_shell(0, 0, 900, 450, thickness=12)
    sketch.document.units = header
    assert read(sketch).units == unit


def test_a_scale_is_the_metres_in_any_other_unit(read):
    assert read(shell(), scale=0.9144).floors[0].area == pytest.approx(240 * 0.9144**2, rel=0.005)


def test_blocks_may_nest_32_deep(read):
    def nested(depth):
        sketch = shell()
        sketch.document.blocks.new("b1").add_line(*ACROSS, {"layer": "Brick"})
        for level in range(1, depth):
            sketch.document.blocks.new(f"b{level + 1}").add_blockref(f"b{level}", (0, 0))
        sketch.space.add_blockref(f"b{depth}", (0, 0))
        return sketch

    assert across_db(read(nested(32))) == cost_of(("brick", 0.24))
    with pytest.raises(InputError, match="nest more than 32"):
        read(nested(33))


def test_saved_walls_have_the_models_coordinates_in_the_drawings_unit_and_are_read_as_they_stand(cli, tmp_path):
    sheet = Sheet(0.001)
    sheet.add_plan()
    sheet.save(tmp_path / "plan.dxf")
    (tmp_path / "plan.toml").write_text('model = "plan.dxf"\n[[storeys]]\nlevel = 0\noffset = [100, -40]\n')
    assert cli("inspect", "plan.toml", "--out", "out")[0] == 0
    document = ezdxf.readfile("out/walls-0.dxf")
    space = document.modelspace()
    (outline,) = space.query('LWPOLYLINE[layer=="GPUWISE_FLOOR"]')
    x, y = zip(*outline.vertices(), strict=True)
    assert (min(x), min(y), max(x), max(y)) == pytest.approx((100_000, -40_000, 118_000, -31_000), abs=20)

    panel = {"layer": "brick", "const_width": 400, "elevation": 500, "thickness": 1200}
    space.add_lwpolyline([(108_000, -34_500), (108_000, -31_500)], dxfattribs=panel)
    outline.set_points([(100_000, -40_000), (110_000, -40_000), (110_000, -31_000)])
    document.save()
    scene = load_scene("out/walls-0.dxf")
    found = [excess_db(scene, (107, -33, z), (109, -33, z)) for z in (0.4, 0.6, 1.6, 1.8)]
    assert found == [cost_of(), cost_of(("brick", 0.4)), cost_of(("brick", 0.4)), cost_of()]
    assert scene.floors[0].area == pytest.approx(45)

    space.delete_entity(outline)
    document.save()
    assert load_scene("out/walls-0.dxf").floors[0].area == pytest.approx(162, rel=0.01)

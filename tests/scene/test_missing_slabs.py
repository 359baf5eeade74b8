"""A floor with no slab gets one. Voids stay open, and sound models stay as they are."""

import numpy as np
import pytest

from gpuwise import Tracer, load_scene
from tests.support.buildings import SLAB, Offices
from tests.support.models import box, level, wall_x, wall_y, write_ifc, write_obj

OFFICES = Offices(bays=4, bay=5, depth=5, corridor=2, storeys=2, clear=2.8)
UPPER = OFFICES.levels[1]
SHELL = OFFICES.walls() + OFFICES.roof() + OFFICES.slabs()[:1]
WEST_HALF = box((-0.3, -0.3, UPPER - SLAB), (10, 12.3, UPPER))


def faces(solids):
    return [face for solid in solids for face in solid]


def loss_upwards(scene, x, y, low=2.0, high=4.5):
    """The loss over that of free space, straight up at 2.4 GHz."""
    gain = Tracer(scene, 2.4e9, 0, diffraction=False).path_gain([[x, y, low]], [[x, y, high]])[0, 0]
    return -gain - 20 * np.log10(4 * np.pi * (high - low) * 2.4e9 / 299792458)


def added(scene):
    """The area of the added slabs' faces. They come with a warning, or not at all."""
    area = sum(use.area for use in scene.materials if use.name == "added slab" and use.material == "unnamed_slab")
    assert any("no slab under" in warning for warning in scene.warnings) == (area > 0)
    return area


@pytest.fixture
def slab_db(scene_of):
    """What a modelled slab of 0.3 m of concrete costs."""
    return pytest.approx(
        loss_upwards(scene_of(faces([*SHELL, box((0, 0, UPPER - 0.3), (20, 12, UPPER))])), 2, 2), abs=1
    )


@pytest.mark.parametrize("seed", range(3))
def test_each_floor_of_a_mesh_gets_a_slab_only_if_it_has_none(scene_of, seed):
    offices = Offices(**vars(Offices.random(np.random.default_rng(seed))) | {"storeys": 2 + seed % 2})
    rest = offices.walls() + offices.roof() + offices.furniture()
    assert not added(scene_of(faces(rest + offices.slabs())))
    scene = scene_of(faces(rest))
    assert added(scene) == pytest.approx(2 * offices.storeys * offices.length * offices.width, rel=0.25)
    assert [floor.level for floor in scene.floors] == pytest.approx(offices.levels)
    for z in offices.levels[1:]:
        assert loss_upwards(scene, 1.5, offices.width - 2, z - 1, z + 1) > 15


@pytest.mark.parametrize(
    "finish",
    [
        [level(UPPER, (0, 20), (0, 12), "carpet")],
        box((0, 0, UPPER), (20, 12, UPPER + 0.02), "parquet"),
        box((0, 0, 2.6), (20, 12, 2.62), "ceiling_tile"),
    ],
    ids=["carpet", "parquet", "ceiling"],
)
def test_a_covering_or_a_ceiling_tile_is_no_slab(scene_of, slab_db, finish):
    scene = scene_of(faces([*SHELL, finish]))
    assert added(scene) and loss_upwards(scene, 2, 2) == slab_db


def test_a_floor_that_is_partly_without_gets_the_rest(scene_of, slab_db):
    scene = scene_of(faces([*SHELL, WEST_HALF]))
    assert added(scene) == pytest.approx(2 * 10 * 12, rel=0.2)
    assert loss_upwards(scene, 17, 2) == slab_db
    assert scene.floors[1].area == pytest.approx(OFFICES.area, rel=0.03)


@pytest.mark.parametrize("floors", [None, [{"level": 0}, {"level": UPPER}]], ids=["found", "stated"])
def test_a_hall_beside_a_gallery_stays_open(tmp_path, floors):
    def is_in_the_hall(solid):
        low, high = np.percentile([corners for _, corners in solid], [0, 100], axis=(0, 1))
        return low[2] >= UPPER - 0.01 and 10 < high[0] <= 20 and low[1] >= 0 and high[1] <= 12

    rest = [solid for solid in SHELL if not is_in_the_hall(solid)]
    scene = load_scene(write_obj(tmp_path / "a.obj", faces([*rest, WEST_HALF])), floors=floors)
    assert not added(scene) and loss_upwards(scene, 17, 2) == pytest.approx(0, abs=0.01)


def test_a_stair_well_and_a_shaft_stay_open(scene_of, slab_db):
    stair = [box((5.3 + 0.28 * i, 1, 0.19 * i + 0.15), (5.58 + 0.28 * i, 2.2, 0.19 * i + 0.19)) for i in range(15)]
    shaft = [wall_x(x, (8, 10), (0, 5.85)) for x in (11, 13)] + [wall_y(y, (11, 13), (0, 5.85)) for y in (8, 10)]
    scene = scene_of(faces([*SHELL, *stair, shaft]))
    assert loss_upwards(scene, 7.5, 1.6) == pytest.approx(0, abs=0.01)
    assert loss_upwards(scene, 12, 9) == pytest.approx(0, abs=0.01)
    assert loss_upwards(scene, 7.5, 3.5) == slab_db


@pytest.mark.parametrize(("material", "loss"), [("ignore", 0), ("deck", 7)])
def test_a_pattern_changes_the_added_slab_and_ends_the_warning(scene_of, material, loss):
    materials = {"materials": {"deck": {"loss_db": 7}}, "match": {"added slab": material}}
    scene = scene_of(faces(SHELL), materials=materials)
    assert not scene.warnings and loss_upwards(scene, 2, 2) == pytest.approx(loss, abs=0.01)


@pytest.mark.parametrize(
    ("name", "is_open"), [("Büro", False), ("Open to below", True), ("Stair 2", True), (None, True)]
)
def test_spaces_tell_rooms_from_voids(tmp_path, name, is_open):
    """Without a name, the space is the one below, drawn through both storeys."""
    ifcopenshell = pytest.importorskip("ifcopenshell")
    from ifcopenshell.api import geometry, root

    file = ifcopenshell.open(write_ifc(tmp_path / "a.ifc"))
    for slab in file.by_type("IfcSlab"):
        root.remove_product(file, slab)
    (body,) = file.by_type("IfcGeometricRepresentationSubContext")
    for label, x, z in [("Labor", 0, 3), (name, 5, 3) if name else ("Halle", 5, 0)]:
        space, matrix = root.create_entity(file, "IfcSpace", name=label), np.eye(4)
        matrix[:3, 3] = x, 0, z
        geometry.edit_object_placement(file, space, matrix)
        geometry.assign_representation(
            file, space, geometry.add_wall_representation(file, body, 5, 5.8 - z, thickness=6)
        )
    file.write(str(tmp_path / "a.ifc"))
    scene = load_scene(tmp_path / "a.ifc")
    assert added(scene) and loss_upwards(scene, 3.5, 4) > 15
    assert (loss_upwards(scene, 7.5, 3) < 0.01) == is_open

"""IFC as exporters write it. Most files here are a case with a few of its lines changed."""

import importlib.util
import itertools
import json
import logging
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest

from gpuwise import InputError, Tracer, load_scene
from gpuwise.formats.ifc import meshing, source
from gpuwise.formats.models import read_model
from gpuwise.geometry.georeference import to_degrees
from gpuwise.geometry.vectors import area_vectors, norm
from gpuwise.model.matching import element_of
from tests.support import oracle

CASES = Path(__file__).parents[1] / "cases" / "models"
FREQUENCY = 5.2e9
# The lines of star-name.ifc for the 0.24 m brick wall across its room.
WALL = "IFCWALL('37fcOMBfTQwvoks7PbN1aS',$,*,$,$,#80,#81,$,$)"
BODY = "(#14,'Body','SweptSolid',(#78))"
BRICK = "#83=IFCMATERIAL('Brick',$,$);"
CONVERSION = "500000.,5540000.,0.,0.866025404,0.5,1."
GUID = "'0000000000000000000001'"


@pytest.fixture
def changed(tmp_path):
    def write(changes=(), added="", case="star-name.ifc"):
        text = (CASES / case).read_text()
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / "changed.ifc"
        path.write_text(text.replace("ENDSEC;\nEND-ISO", f"{added}\nENDSEC;\nEND-ISO"), encoding="utf-8")
        return path

    return write


def loss_db(scene, start=(3, 2, 1.5), end=(5, 2, 1.5)):
    free = oracle.db(oracle.free_space(np.linalg.norm(np.subtract(end, start)), FREQUENCY))
    return free - Tracer(scene, FREQUENCY, 0).path_gain([start], [end])[0, 0]


def slab_db(material, thickness=0.24):
    return pytest.approx(-oracle.through_db(material, FREQUENCY, thickness), abs=0.05)


def as_product(kind, name):
    return {WALL: f"{kind}({GUID},$,'{name}',$,$,#80,#81,$,$)"}


@pytest.mark.parametrize(("case", "least"), [("material-list.ifc", 15.4), ("constituents.ifc", 27.4)])
def test_a_wall_of_several_materials_is_mostly_its_concrete(case, least):
    assert least <= loss_db(load_scene(CASES / case), (1, 2, 1.5), (3, 2, 1.5)) <= 32.45


@pytest.mark.parametrize(
    ("definition", "material"),
    [
        ("IFCMATERIALLIST((#101,#102,#100))", "brick"),
        ("IFCMATERIALCONSTITUENTSET($,$,(#104,#105))", "brick"),
        ("IFCMATERIALCONSTITUENTSET($,$,(#106,#107))", "concrete"),
        ("IFCMATERIALPROFILESET($,$,(#108),$)", "brick"),
        ("IFCMATERIALPROFILESETUSAGE(#109,$,$)", "brick"),
    ],
)
@pytest.mark.parametrize("on_type", [False, True])
def test_every_kind_of_material_set_is_read(changed, definition, material, on_type):
    added = f"""#100=IFCMATERIAL('Brick',$,$);#101=IFCMATERIAL('Mineral wool',$,$);#102=IFCMATERIAL('Gypsum',$,$);
        #103=IFCMATERIAL('Steel',$,$);#104=IFCMATERIALCONSTITUENT($,$,#101,$,$);
        #105=IFCMATERIALCONSTITUENT($,$,#100,$,$);#106=IFCMATERIALCONSTITUENT($,$,#23,0.98,$);
        #107=IFCMATERIALCONSTITUENT($,$,#103,0.02,$);#108=IFCMATERIALPROFILE($,$,#100,#77,$,$);
        #109=IFCMATERIALPROFILESET($,$,(#108),$);#110=IFCWALLTYPE({GUID},$,'T',$,$,$,$,$,$,.STANDARD.);
        #111=IFCRELDEFINESBYTYPE('0000000000000000000002',$,$,$,(#82),#110);"""
    changes = {BRICK: f"#83={definition};", "(#82),#83": "(#110),#83" if on_type else "(#82),#83"}
    assert loss_db(load_scene(changed(changes, added))) == slab_db(material)


@pytest.mark.parametrize("case", ["clearance.ifc", "analysis.ifc"])
def test_a_shape_that_is_no_body_is_not_traced(case):
    scene = load_scene(CASES / case)
    assert loss_db(scene, (0.5, 3, 1), (7.5, 3, 1)) == pytest.approx(0, abs=0.01)
    assert sum(floor.area for floor in scene.floors) == pytest.approx(48, rel=0.02)
    assert not scene.warnings


@pytest.mark.parametrize("identifier", ["Box", "FootPrint", "Axis", "Surface", "CoG", "Reference"])
def test_a_wall_without_a_body_is_missed_aloud(changed, identifier):
    scene = load_scene(changed({BODY: BODY.replace("Body", identifier)}))
    assert loss_db(scene) == pytest.approx(0, abs=0.01)
    assert any("changed.ifc: no usable body was found for 1 IfcWall" in warning for warning in scene.warnings)


def test_a_wall_that_cannot_be_meshed_is_missed_aloud(changed):
    (warning,) = read_model(changed({"#77,#76,#5,3.": "$,#76,#5,3."})).warnings
    assert "1 IfcWall" in warning and "export the model again" in warning


@pytest.mark.parametrize(
    ("shape", "traced"),
    [
        ("(#14,$,$,(#78))", True),
        ("(#3,$,'SweptSolid',(#78))", True),
        ("(#14,'Facetation','SweptSolid',(#78))", True),
        ("(#105,'Body','SweptSolid',(#78))", True),
        ("(#100,$,'SweptSolid',(#78))", False),
        ("(#3,$,'MappedRepresentation',(#104))", False),
    ],
)
def test_a_missing_identifier_comes_from_what_is_mapped_or_the_context(changed, shape, traced):
    added = """#100=IFCGEOMETRICREPRESENTATIONSUBCONTEXT('Clearance','Model',*,*,*,*,#3,$,.MODEL_VIEW.,$);
        #101=IFCSHAPEREPRESENTATION(#3,'Lighting','SweptSolid',(#78));#102=IFCREPRESENTATIONMAP(#2,#101);
        #103=IFCCARTESIANTRANSFORMATIONOPERATOR3D($,$,#1,$,$);#104=IFCMAPPEDITEM(#102,#103);
        #105=IFCGEOMETRICREPRESENTATIONCONTEXT($,'Sketch',3,0.00001,#2,$);"""
    assert loss_db(load_scene(changed({BODY: shape}, added))) == (
        slab_db("brick") if traced else pytest.approx(0, abs=0.01)
    )


@pytest.mark.parametrize("order", ["#79,#102", "#102,#79"])
def test_only_the_body_of_several_representations_is_traced(changed, order):
    added = """#100=IFCRECTANGLEPROFILEDEF(.AREA.,$,$,1.,4.);#101=IFCEXTRUDEDAREASOLID(#100,#76,#5,3.);
        #102=IFCSHAPEREPRESENTATION(#14,'Clearance','SweptSolid',(#101));"""
    assert loss_db(load_scene(changed({"(#79)": f"({order})"}, added))) == slab_db("brick")


def test_a_wall_and_its_parts_count_once(changed):
    added = f"""#100=IFCSHAPEREPRESENTATION{BODY};#101=IFCPRODUCTDEFINITIONSHAPE($,$,(#100));
        #102=IFCBUILDINGELEMENTPART({GUID},$,'Core',$,$,#80,#101,$,$);
        #103=IFCRELAGGREGATES('0000000000000000000002',$,$,$,#82,(#102));"""
    path = changed(added=added)
    assert [mesh.material for mesh in read_model(path).meshes].count("Brick") == 1
    assert loss_db(load_scene(path)) == slab_db("brick")


@pytest.mark.parametrize("seed", range(6))
def test_an_opening_as_deep_as_its_turned_wall_leaves_no_skin(changed, seed):
    random = np.random.default_rng(seed)
    angle = random.uniform(0, 6)
    x, y = random.uniform(-500, 500, 2)
    added = f"""#100=IFCDIRECTION(({np.cos(angle):.15f},{np.sin(angle):.15f},0.));
        #101=IFCCARTESIANPOINT(({x:.9f},{y:.9f},0.));#102=IFCAXIS2PLACEMENT3D(#101,#5,#100);
        #103=IFCRECTANGLEPROFILEDEF(.AREA.,$,$,0.24,1.);#104=IFCEXTRUDEDAREASOLID(#103,#76,#5,2.);
        #105=IFCSHAPEREPRESENTATION(#14,'Body','SweptSolid',(#104));#106=IFCPRODUCTDEFINITIONSHAPE($,$,(#105));
        #107=IFCLOCALPLACEMENT($,#102);#108=IFCOPENINGELEMENT({GUID},$,$,$,$,#107,#106,$,$);
        #109=IFCRELVOIDSELEMENT('0000000000000000000002',$,$,$,#82,#108);"""
    wall = read_model(changed({"#80=IFCLOCALPLACEMENT($,#2)": "#80=IFCLOCALPLACEMENT($,#102)"}, added)).meshes[-1]
    faces = 2 * (4 * 3 - 1 * 2)
    edges = 0.24 * (2 * 4 + 2 * 3 + 2 * 2)
    assert norm(area_vectors(wall.triangles)).sum() == pytest.approx(faces + edges, abs=0.01)


@pytest.mark.parametrize(
    "half_space", ["IFCHALFSPACESOLID(#103,.F.)", "IFCPOLYGONALBOUNDEDHALFSPACE(#103,.F.,#2,#110)"]
)
@pytest.mark.parametrize("upward", [True, False])
def test_a_gable_is_clipped(changed, half_space, upward):
    added = f"""#100=IFCCARTESIANPOINT((0.,0.,1.));#101=IFCDIRECTION((0.,-0.25,1.));#111=IFCDIRECTION((1.,0.,0.));
        #102=IFCAXIS2PLACEMENT3D(#100,#101,#111);#103=IFCPLANE(#102);#104={half_space};
        #105=IFCBOOLEANCLIPPINGRESULT(.DIFFERENCE.,#78,#104);#106=IFCCARTESIANPOINT((4.,0.));
        #107=IFCCARTESIANPOINT((4.24,0.));#108=IFCCARTESIANPOINT((4.24,4.));#109=IFCCARTESIANPOINT((4.,4.));
        #110=IFCPOLYLINE((#106,#107,#108,#109,#106));"""
    if not upward:  # The same half-space, as the other side of the opposite plane, which starts far along the slope.
        added = added.replace("0.,-0.25,1.", "0.,0.25,-1.").replace(".F.", ".T.").replace("0.,0.,1.", "50.,40.,11.")
    wall = read_model(changed({BODY: "(#14,'Body','Clipping',(#105))"}, added)).meshes[-1]
    faces = 2 * 4 * (1 + 2) / 2
    edges = 0.24 * (4 + 1 + 2 + np.hypot(4, 1))
    assert norm(area_vectors(wall.triangles)).sum() == pytest.approx(faces + edges, abs=0.01)


@pytest.mark.parametrize(
    "item",
    [
        "IFCPOLYGONALFACESET(#100,$,(#101),$)",
        "IFCPOLYGONALFACESET(#100,$,(#102),$)",
        "IFCEXTRUDEDAREASOLID(#108,#76,#5,3.)",
        "IFCEXTRUDEDAREASOLID(#109,#76,#110,3.)",
        "IFCEXTRUDEDAREASOLID(#111,#76,#5,3.)",
        "IFCEXTRUDEDAREASOLID(#112,#76,#5,3.)",
        "IFCEXTRUDEDAREASOLID(#113,#76,#5,3.)",
        "IFCMAPPEDITEM(#115,#117)",
    ],
)
def test_the_quick_kernel_agrees_with_the_exact_one(changed, monkeypatch, item):
    added = f"""#100=IFCCARTESIANPOINTLIST3D(((0.,0.,0.),(4.,0.,0.),(4.,0.,3.),(0.,0.,3.),(1.,0.,1.),(1.,0.,2.),
        (2.,0.,2.),(2.,0.,1.)));#101=IFCINDEXEDPOLYGONALFACEWITHVOIDS((1,2,3,4),((5,6,7,8)));
        #102=IFCINDEXEDPOLYGONALFACE((1,2,3,8,4));#103=IFCCARTESIANPOINTLIST2D(((0.,0.),(4.,0.),(4.,3.),(0.,3.),
        (1.,1.),(2.,1.),(2.,2.)));#104=IFCINDEXEDPOLYCURVE(#103,(IFCLINEINDEX((1,4,3,2,1))),$);
        #105=IFCINDEXEDPOLYCURVE(#103,(IFCLINEINDEX((5,6,7,5))),$);
        #108=IFCARBITRARYPROFILEDEFWITHVOIDS(.AREA.,$,#104,(#105));#109=IFCARBITRARYCLOSEDPROFILEDEF(.AREA.,$,#104);
        #110=IFCDIRECTION((0.,0.6,-0.8));#111=IFCCIRCLEPROFILEDEF(.AREA.,$,$,0.5);
        #112=IFCRECTANGLEHOLLOWPROFILEDEF(.AREA.,$,$,0.4,0.6,0.02,0.02,0.04);
        #113=IFCLSHAPEPROFILEDEF(.AREA.,$,$,0.4,0.3,0.02,0.02,0.01,$);#114=IFCSHAPEREPRESENTATION{BODY};
        #115=IFCREPRESENTATIONMAP(#2,#114);#116=IFCDIRECTION((-1.,0.,0.));
        #117=IFCCARTESIANTRANSFORMATIONOPERATOR3DNONUNIFORM(#116,$,#15,2.,$,1.,0.5);#118={item};"""
    path = changed({"#79=IFCSHAPEREPRESENTATION" + BODY: "#79=IFCSHAPEREPRESENTATION(#14,'Body',$,(#118))"}, added)
    quick = read_model(path).meshes[6].triangles
    monkeypatch.setattr(meshing, "_QUICK_KERNEL", "opencascade")
    exact = read_model(path).meshes[6].triangles
    assert norm(area_vectors(quick)).sum() == pytest.approx(norm(area_vectors(exact)).sum(), rel=0.02)
    for bound in (np.min, np.max):
        assert bound(quick, axis=(0, 1)) == pytest.approx(bound(exact, axis=(0, 1)), abs=0.02)


def test_a_space_with_only_a_footprint_is_a_space(changed):
    added = f"""#100=IFCCARTESIANPOINT((0.,0.));#101=IFCCARTESIANPOINT((4.,0.));#102=IFCCARTESIANPOINT((4.,3.));
        #103=IFCPOLYLINE((#100,#101,#102,#100));#104=IFCGEOMETRICCURVESET((#103));
        #105=IFCSHAPEREPRESENTATION(#3,'FootPrint','GeometricCurveSet',(#104));
        #106=IFCPRODUCTDEFINITIONSHAPE($,$,(#105));#107=IFCLOCALPLACEMENT($,#76);
        #108=IFCSPACE({GUID},$,'1',$,$,#107,#106,'Office',$,$,$);"""
    (space,) = read_model(changed(added=added)).spaces
    assert (space.names, space.prism.bottom, space.prism.top) == (("Office", "1"), 0, 3)
    assert space.prism.outline.area == pytest.approx(6)
    assert space.prism.outline.bounds == pytest.approx((4.12, 2, 8.12, 5))


@pytest.mark.parametrize("x", [2, 4, 6])
def test_gypsum_is_known_in_other_languages(x):
    scene = load_scene(CASES / "languages.ifc")
    assert loss_db(scene, (x - 1, 2, 1.5), (x + 1, 2, 1.5)) == slab_db("plasterboard", 0.1)


@pytest.mark.parametrize("changes", [{}, {".CEILING.": "$"}])
def test_a_suspended_ceiling_is_board_and_air(changed, changes):
    assert 0 < loss_db(load_scene(changed(changes, case="ceiling-tile.ifc")), (2, 2, 2.9), (2, 2, 1)) < 3


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {WALL: WALL.replace("$", "*"), BRICK: "#83=IFCMATERIAL('Brick; it''s 2*3',*,*);", "'Level 0'": "*"},
        {"#80=IFCLOCALPLACEMENT($": "/* it's */ #80=IFCLOCALPLACEMENT( * "},
        {"'Brick'": "'Кирпич'"},
    ],
)
def test_stars_for_empty_fields_and_unescaped_letters_are_read(changed, changes):
    scene = load_scene(changed(changes))
    assert loss_db(scene) == slab_db("brick")
    assert not scene.warnings


@pytest.mark.parametrize("kind", ["IFCRAILING", "IFCMEMBER", "IFCFURNITURE", "IFCDUCTSEGMENT", "IFCFASTENER"])
def test_fittings_are_meshed_only_if_a_pattern_asks_for_them(changed, kind):
    path = changed(as_product(kind, "Screen"))
    assert len(read_model(path).meshes) == 6
    assert loss_db(load_scene(path, materials={"*": "wood"})) == pytest.approx(0, abs=0.01)
    for pattern in (kind, "scr*"):
        assert loss_db(load_scene(path, materials={pattern: "wood"})) == slab_db("wood")


@pytest.mark.parametrize(("kind", "traced"), [("IFCMEMBER", True), ("IFCDUCTSEGMENT", False)])
def test_a_pattern_for_a_material_brings_back_members_but_not_services(changed, kind, traced):
    scene = load_scene(changed(as_product(kind, "A")), materials={"Brick": "wood"})
    assert (loss_db(scene) > 1) == traced


@pytest.mark.parametrize(("name", "element"), [("Pallet rack", "rack"), ("Bookshelf", "shelf")])
def test_racks_and_shelves_are_meshed(changed, name, element):
    assert element_of(read_model(changed(as_product("IFCFURNITURE", name))).meshes[-1]) == element


def test_progress_shows_only_once_reading_is_slow(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "gpuwise")
    read_model(CASES / "star-name.ifc")
    assert "Reading" not in caplog.text
    monkeypatch.setattr(meshing, "monotonic", itertools.count(step=2).__next__)
    read_model(CASES / "star-name.ifc")
    assert [record.getMessage()[-16:] for record in caplog.records] == [f"{n} of 7 elements." for n in (2, 4, 6)]


def test_without_the_quick_kernel_the_exact_one_is_used(monkeypatch):
    monkeypatch.setattr(meshing, "_QUICK_KERNEL", "hybrid-absent-opencascade")
    assert loss_db(load_scene(CASES / "star-name.ifc")) == slab_db("brick")


def test_a_zipped_model_is_read():
    assert load_scene(CASES / "room.ifczip").floors[0].area == pytest.approx(28, rel=0.05)


def zipped(path, *names):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, (CASES / "star-name.ifc").read_bytes())
    return path


def test_an_archive_is_not_unpacked_to_its_own_paths(tmp_path):
    path = zipped(tmp_path / "a.IFCZIP", "models/Room.IFC", "__MACOSX/models/._Room.IFC", "notes.txt")
    assert len(read_model(path).meshes) == 7
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("names", "message"), [(["a.ifcxml"], "no .ifc file"), (["a.ifc", "b.ifc"], "holds 2"), (["a.ifc"], "limit")]
)
def test_an_unusable_archive_is_refused(tmp_path, monkeypatch, names, message):
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match=f"a.ifczip: .*{message}"):
        read_model(zipped(tmp_path / "a.ifczip", *names))


def test_a_map_conversion_gives_longitude_and_latitude(cli, tmp_path):
    path = CASES / "map-conversion.ifc"
    assert not load_scene(path).outdoor
    status, printed = cli("predict", path, "--station", "6,3,2", "--out", "out")
    assert status == 0, printed
    (station,) = json.loads((tmp_path / "out" / "result.json").read_text())["stations"]
    assert (station["longitude"], station["latitude"]) == pytest.approx((9.000052, 50.012366), abs=1e-6)


def degrees_of(path, x=6, y=3):
    return to_degrees(read_model(path).georeference, np.array([[x, y]]))[0]


def on_earth(code, easting, northing):
    degrees = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(easting, northing)
    return pytest.approx(degrees, abs=1e-7)


@pytest.mark.parametrize(
    ("system", "conversion", "expected"),
    [
        ("'EPSG:25832',$,$,$,$,$,#100", "7.E8,5.54E9,0.,0.,2.,1000.", (25832, 699997, 5540006)),
        ("'EPSG:25832',$,$,$,$,$,#100", "7.E8,5.54E9,0.,$,$,$", (25832, 700006, 5540003)),
        ("'ETRS89 / UTM zone 32N',$,$,$,$,$,$", "7.E5,5.54E6,0.,1.,0.,0.99", (25832, 700005.94, 5540002.97)),
        ("'EPSG:2263',$,$,$,$,$,#102", "1.E6,2.E5,0.,1.,0.,3.2808333", (2263, 1e6 + 19.685, 2e5 + 9.8425)),
        ("'EPSG:2263',$,$,$,$,$,$", "1.E6,2.E5,0.,1.,0.,$", (2263, 1e6 + 19.685, 2e5 + 9.8425)),
    ],
)
def test_a_map_conversion_has_units_and_a_scale(changed, system, conversion, expected):
    added = """#100=IFCSIUNIT(*,.LENGTHUNIT.,.MILLI.,.METRE.);#101=IFCMEASUREWITHUNIT(IFCLENGTHMEASURE(0.3048),#4);
        #102=IFCCONVERSIONBASEDUNIT(#103,.LENGTHUNIT.,'foot',#101);#103=IFCDIMENSIONALEXPONENTS(1,0,0,0,0,0,0);"""
    changes = {"'EPSG:25832',$,$,$,$,$,#4": system, CONVERSION: conversion}
    assert degrees_of(changed(changes, added, "map-conversion.ifc")) == on_earth(*expected)


def test_a_model_in_map_coordinates_stays_exact(changed):
    changes = {CONVERSION: "0.,0.,0.,1.,0.,1.", "LOCALPLACEMENT($,#2)": "LOCALPLACEMENT($,#101)"}
    added = "#100=IFCCARTESIANPOINT((691000.,5334000.,0.));#101=IFCAXIS2PLACEMENT3D(#100,$,$);"
    path = changed(changes, added, "map-conversion.ifc")
    assert degrees_of(path, 691006, 5334003) == on_earth(25832, 691006, 5334003)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("", 1),
        ("METRE", 1),
        ("kilometre", 1e3),
        ("KILO METER", 1e3),
        ("km", 1e3),
        ("decimetres", 0.1),
        ("yard", 0.9144),
    ],
)
def test_ifc2x3_keeps_its_map_conversion_in_property_sets(changed, unit, metres):
    added = f"""#100=IFCPROPERTYSINGLEVALUE('Eastings',$,IFCLENGTHMEASURE({500000 / metres:f}),$);
        #101=IFCPROPERTYSINGLEVALUE('Northings',$,IFCLENGTHMEASURE({5540000 / metres:f}),$);
        #107=IFCPROPERTYSINGLEVALUE('MapUnit',$,IFCLABEL('{unit}'),$);
        #102=IFCPROPERTYSET({GUID},$,'ePSet_MapConversion',$,(#100,#101));
        #103=IFCPROPERTYSINGLEVALUE('Name',$,IFCLABEL('EPSG:25832'),$);
        #104=IFCPROPERTYSET('0000000000000000000002',$,'EPset_ProjectedCRS',$,({"#103,#107" if unit else "#103"}));"""
    changes = {"'IFC4'": "'IFC2X3'", "'Concrete',$,$": "'Concrete'", "'Brick',$,$": "'Brick'"}
    changes[".AREA.,$,$"] = ".AREA.,$,#106"
    added += "#105=IFCCARTESIANPOINT((0.,0.));#106=IFCAXIS2PLACEMENT2D(#105,$);"
    assert degrees_of(changed(changes, added)) == on_earth(25832, 500006, 5540003)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"EPSG:25832": "Site grid"}, "'Site grid' is not a known map projection"),
        ({"EPSG:25832": "EPSG:4326"}, "not a known map projection"),
        ({CONVERSION: "0.,0.,0.,1.,0.,1."}, "outside the area"),
        ({CONVERSION: "500000.,5540000.,0.,1.,0.,7."}, "scale of 7"),
    ],
)
def test_an_unusable_map_conversion_is_a_note(changed, changes, reason):
    model = read_model(changed(changes, case="map-conversion.ifc"))
    assert model.georeference is None and not model.warnings
    assert reason in model.notes[-1]


def test_without_pyproj_a_map_conversion_is_a_note(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "pyproj" else find(name))
    assert "gpuwise[geo]" in read_model(CASES / "map-conversion.ifc").notes[-1]

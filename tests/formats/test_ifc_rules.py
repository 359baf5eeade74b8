"""Which body, material and height an IFC element gets, where the file offers several."""

import pytest

from gpuwise import load_scene
from tests.formats.test_ifc import BODY, BRICK, CASES, GUID, WALL, loss_db, slab_db

WOOD_AND_BRICK = "#100=IFCMATERIAL('Oak',$,$);#101=IFCMATERIAL('Brick',$,$);"


@pytest.fixture
def read(tmp_path):
    """A room of 8 x 4 m with a brick wall across it, and some of its lines changed."""

    def load(changes=(), added="", **options):
        text = (CASES / "star-name.ifc").read_text()
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "a.ifc").write_text(text.replace("ENDSEC;\nEND-ISO", f"{added}\nENDSEC;\nEND-ISO"))
        return load_scene(tmp_path / "a.ifc", **options)

    return load


def guid(number):
    return f"'{number:022}'"


def another_wall(identifier, thickness):
    """The representation #112, in the same place."""
    return f"""#110=IFCRECTANGLEPROFILEDEF(.AREA.,$,$,{thickness},4.);#111=IFCEXTRUDEDAREASOLID(#110,#76,#5,3.);
        #112=IFCSHAPEREPRESENTATION(#14,'{identifier}','SweptSolid',(#111));"""


@pytest.mark.parametrize(
    ("first", "second", "thickness"), [("Facetation", "Body", 0.1), ("Body", "Body-FallBack", 0.24)]
)
def test_a_body_outranks_the_representations_that_may_stand_in_for_it(read, first, second, thickness):
    scene = read({BODY: BODY.replace("Body", first), "(#79)": "(#79,#112)"}, another_wall(second, 0.1))
    assert loss_db(scene) == slab_db("brick", thickness)


def test_an_elements_own_material_outranks_its_types(read):
    added = f"""{WOOD_AND_BRICK}#110=IFCWALLTYPE({GUID},$,'T',$,$,$,$,$,$,.STANDARD.);
        #111=IFCRELDEFINESBYTYPE({guid(2)},$,$,$,(#82),#110);#112=IFCRELASSOCIATESMATERIAL({guid(3)},$,$,$,(#110),#100);"""
    assert loss_db(read(added=added)) == slab_db("brick")


def layer_set(*layers):
    """The changes and the lines that give the wall these names and thicknesses."""
    added = "".join(
        f"#{200 + i}=IFCMATERIAL('{name}',$,$);#{300 + i}=IFCMATERIALLAYER(#{200 + i},{thickness},$,$,$,$,$);"
        for i, (name, thickness) in enumerate(layers)
    )
    members = ",".join(f"#{300 + i}" for i in range(len(layers)))
    return {BRICK: f"#83=IFCMATERIALLAYERSET(({members}),$,$);"}, added


@pytest.mark.parametrize(
    ("has_layers", "part", "expected"), [(False, 0.24, "wood"), (True, 0.24, "brick"), (False, 0.1, "brick")]
)
def test_parts_count_in_place_of_their_whole_if_they_fill_it_and_it_has_no_layers(read, has_layers, part, expected):
    changes, added = layer_set(("Brick", 0.1), ("Brick", 0.14)) if has_layers else ({}, "")
    added += f"""{WOOD_AND_BRICK}{another_wall("Body", part)}#113=IFCPRODUCTDEFINITIONSHAPE($,$,(#112));
        #114=IFCBUILDINGELEMENTPART({GUID},$,'Leaf',$,$,#80,#113,$,$);#115=IFCRELAGGREGATES({guid(2)},$,$,$,#82,(#114));
        #116=IFCRELASSOCIATESMATERIAL({guid(3)},$,$,$,(#114),#100);"""
    assert loss_db(read(changes, added)) == slab_db(expected)


@pytest.mark.parametrize(
    ("element", "materials", "expected"),
    [
        (WALL, None, "brick"),
        (WALL, {"default": "concrete", "walls": "concrete"}, "concrete"),
        (WALL, {"Xy*": "brick"}, "brick"),
        (f"IFCDOOR({GUID},$,'A',$,$,#80,#81,$,$,$,$,$,$)", None, "wood"),
        (f"IFCCOVERING({GUID},$,'A',$,$,#80,#81,$,.CEILING.)", None, "ceiling_board"),
    ],
    ids=["a wall", "another default", "a pattern", "a door", "a ceiling"],
)
def test_an_unknown_layer_is_board_in_a_ceiling_wood_in_a_door_and_unnamed_elsewhere(
    read, element, materials, expected
):
    changes, added = layer_set(("Xyz", 0.1), ("Xyw", 0.14))
    assert loss_db(read(changes | {WALL: element}, added, materials=materials)) == slab_db(expected)


@pytest.mark.parametrize(("flags", "thickness"), [((".T.", ".T."), 0.24), ((".F.", ".T."), 0.1)])
def test_a_ventilated_layer_is_air_unless_all_are_marked_so(read, flags, thickness):
    changes, added = layer_set(("Xyz", 0.1), ("Xyw", 0.14))
    added = added.replace(",0.1,$", f",0.1,{flags[0]}").replace(",0.14,$", f",0.14,{flags[1]}")
    scene = read(changes, added, materials={"default": "brick"})
    assert loss_db(scene) == slab_db("brick", thickness) and not scene.warnings


@pytest.mark.parametrize(
    ("layers", "materials", "is_warned"),
    [
        ([("Air", 0.1), ("Mineral wool", 0.14)], None, True),
        ([("Air", 0.24)], None, True),
        ([("Air", 0.24)], {"IfcWall*": "brick"}, False),
        ([("Air", 0.1), ("Brick", 0.14)], None, False),
        ([("Metal stud", 0.24)], None, False),
    ],
)
def test_a_wall_that_is_all_air_is_warned_of(read, layers, materials, is_warned):
    scene = read(*layer_set(*layers), materials=materials)
    assert any("only air" in warning for warning in scene.warnings) == is_warned == (abs(loss_db(scene)) < 0.01)


def test_constituents_are_layers_in_their_shares_and_insulation_is_air(read):
    added = f"""{WOOD_AND_BRICK}#102=IFCMATERIAL('Mineral wool',$,$);
        #103=IFCMATERIALCONSTITUENT($,$,#101,0.75,$);#104=IFCMATERIALCONSTITUENT($,$,#102,0.25,$);"""
    scene = read({BRICK: "#83=IFCMATERIALCONSTITUENTSET($,$,(#103,#104));"}, added)
    assert loss_db(scene) == slab_db("brick", 0.18)


BULK = [
    ("Concrete", "concrete"),
    ("Brick", "brick"),
    ("Oak", "wood"),
    ("Gypsum", "plasterboard"),
    ("Marble", "marble"),
    ("Glass", "glass"),
    ("Steel", "metal"),
]


@pytest.mark.parametrize("rank", range(len(BULK) - 1))
def test_a_list_is_solid_of_its_first_in_the_order_from_concrete_to_metal(read, rank):
    (name, material), (later, _) = BULK[rank : rank + 2]
    added = f"#100=IFCMATERIAL('{later}',$,$);#101=IFCMATERIAL('{name}',$,$);"
    assert loss_db(read({BRICK: "#83=IFCMATERIALLIST((#100,#101));"}, added)) == slab_db(material)


@pytest.mark.parametrize(("owner", "expected"), [("(#82),#83", "brick"), ("(#9),#83", "wood")])
def test_a_style_is_used_only_where_no_material_is_known(read, owner, expected):
    added = """#100=IFCCOLOURRGB($,0.5,0.4,0.2);#101=IFCSURFACESTYLESHADING(#100,0.);
        #102=IFCSURFACESTYLE('Oak',.BOTH.,(#101));#103=IFCSTYLEDITEM(#78,(#102),$);"""
    assert loss_db(read({"(#82),#83": owner}, added)) == slab_db(expected)


@pytest.mark.parametrize(("kind", "is_warned"), [("IFCCOLUMN", True), ("IFCRAMP", True), ("IFCBEAM", False)])
def test_only_an_element_that_matters_is_warned_of_if_its_body_cannot_be_meshed(read, kind, is_warned):
    scene = read({WALL: f"{kind}({GUID},$,'A',$,$,#80,#81,$,$)", "#77,#76,#5,3.": "$,#76,#5,3."})
    assert any("no usable body" in note.lower() for note in scene.notes) and bool(scene.warnings) == is_warned


def footprint(east=4.0):
    """The space #108, which is 4 m deep and has no body."""
    corners = [(0.0, 0.0), (east, 0.0), (east, 4.0), (0.0, 4.0)]
    return f"""{"".join(f"#{100 + i}=IFCCARTESIANPOINT({corner});" for i, corner in enumerate(corners))}
        #104=IFCPOLYLINE((#100,#101,#102,#103,#100));#109=IFCGEOMETRICCURVESET((#104));
        #105=IFCSHAPEREPRESENTATION(#3,'FootPrint','GeometricCurveSet',(#109));
        #106=IFCPRODUCTDEFINITIONSHAPE($,$,(#105));#108=IFCSPACE({GUID},$,'1',$,$,#80,#106,'Office',$,$,$);"""


def quantity(height):
    return f"""#120=IFCQUANTITYLENGTH('Height',$,$,{height},$);
        #121=IFCELEMENTQUANTITY({guid(2)},$,'Qto_SpaceBaseQuantities',$,$,(#120));
        #122=IFCRELDEFINESBYPROPERTIES({guid(3)},$,$,$,(#108),#121);"""


NEXT_STOREY = f"""#130=IFCCARTESIANPOINT((0.,0.,3.4));#131=IFCAXIS2PLACEMENT3D(#130,$,$);#132=IFCLOCALPLACEMENT($,#131);
    #133=IFCBUILDINGSTOREY({guid(4)},$,'Roof',$,$,#132,$,$,$,3.4);"""


@pytest.mark.parametrize(
    ("added", "top"), [(quantity(2.6) + NEXT_STOREY, 2.6), (NEXT_STOREY, 3.4)], ids=["own", "storey"]
)
def test_a_space_with_only_a_footprint_has_its_height_or_reaches_the_next_storey(read, added, top):
    (space,) = read(added=footprint() + added).spaces
    assert space.prism.top == pytest.approx(top)


@pytest.mark.parametrize(("height", "area"), [(1.6, 32 + 4 * 4), (1.4, 32 - 0.24 * 4)])
def test_a_space_is_floor_without_a_slab_unless_it_is_under_150_centimetres_high(read, height, area):
    assert read(added=footprint(12.0) + quantity(height)).floors[0].area == pytest.approx(area, rel=0.01)


@pytest.mark.parametrize(("east", "is_warned"), [(3.7, True), (4.1, False)])
def test_floors_of_over_twice_the_spaces_area_are_warned_of(read, east, is_warned):
    warnings = read(added=footprint(east)).warnings
    assert any("the model's spaces have" in warning for warning in warnings) == is_warned

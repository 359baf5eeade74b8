"""A foot is 0.3048 m and an inch 0.0254 m, by definition, wherever a file or a user may name one."""

from pathlib import Path

import numpy as np
import pyproj
import pytest

from gpuwise import load_scene
from gpuwise.geometry.georeference import to_degrees
from tests.support import models
from tests.support.maps import area, write_map


def size_of(scene):
    return np.ptp(scene.bounds, axis=0)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("ft", 0.3048), ("feet", 0.3048), ("foot", 0.3048), ("in", 0.0254), ("inches", 0.0254), ("cm", 0.01)],
)
def test_the_units_that_a_user_gives(tmp_path, unit, metres):
    path = models.write_obj(tmp_path / "hall.obj", models.box((0, 0, 0), np.array([60, 30, 3]) / metres))
    assert size_of(load_scene(path, units=unit)) == pytest.approx([60, 30, 3], rel=1e-6)


@pytest.mark.parametrize(("unit", "metres"), [("feet", 0.3048), ("inches", 0.0254), ("centimeters", 0.01)])
def test_the_units_that_an_obj_file_states(tmp_path, unit, metres):
    path = models.write_obj(tmp_path / "hall.obj", models.box((0, 0, 0), np.array([60, 30, 3]) / metres))
    path.write_text(f"# File units = {unit}\n{path.read_text()}")
    assert size_of(load_scene(path)) == pytest.approx([60, 30, 3], rel=1e-6)


@pytest.mark.parametrize(
    ("tags", "metres"), [({"height": "500 ft"}, 152.4), ({"height": "500'10\""}, 152.654), ({"height_ft": 500}, 152.4)]
)
def test_a_buildings_height_on_a_map(tmp_path, tags, metres):
    scene = load_scene(write_map(tmp_path, area(0, 0, 40, 40, building="yes", **tags)))
    assert scene.bounds[1, 2] == pytest.approx(metres, abs=0.001)


def test_a_map_unit_that_an_ifc2x3_file_gives_by_name(tmp_path):
    guid = "'000000000000000000000{}'".format
    added = f"""#100=IFCPROPERTYSINGLEVALUE('Eastings',$,IFCLENGTHMEASURE(1600000.),$);
        #101=IFCPROPERTYSINGLEVALUE('Northings',$,IFCLENGTHMEASURE(18000000.),$);
        #102=IFCPROPERTYSET({guid(1)},$,'ePSet_MapConversion',$,(#100,#101));
        #103=IFCPROPERTYSINGLEVALUE('Name',$,IFCLABEL('EPSG:25832'),$);
        #104=IFCPROPERTYSINGLEVALUE('MapUnit',$,IFCLABEL('FOOT'),$);
        #105=IFCPROPERTYSET({guid(2)},$,'ePSet_ProjectedCRS',$,(#103,#104));
        #106=IFCCARTESIANPOINT((0.,0.));#107=IFCAXIS2PLACEMENT2D(#106,$);"""
    changes = {
        "'IFC4'": "'IFC2X3'",
        "'Concrete',$,$": "'Concrete'",
        "'Brick',$,$": "'Brick'",
        ".AREA.,$,$": ".AREA.,$,#107",
        "ENDSEC;\nEND-ISO": f"{added}\nENDSEC;\nEND-ISO",
    }
    text = (Path(__file__).parents[1] / "cases" / "models" / "star-name.ifc").read_text()
    for old, new in changes.items():
        text = text.replace(old, new)
    (tmp_path / "feet.ifc").write_text(text)
    degrees = to_degrees(load_scene(tmp_path / "feet.ifc").georeference, np.zeros((1, 2)))[0]
    on_the_map = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform(*degrees)
    assert on_the_map == pytest.approx((487_680, 5_486_400), abs=0.01)

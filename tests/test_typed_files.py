"""Each kind of file that people type or save, as their programs save it, and damaged at random."""

import contextlib
import logging

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gpuwise
from gpuwise.batch.jobs import read_jobs
from gpuwise.formats.maps.tags import parse_length
from gpuwise.model.materials_file import read_rules
from gpuwise.radio.antennas.patterns import pattern
from gpuwise.radio.frequency import hertz
from gpuwise.study.commands import study_of
from gpuwise.study.request.sources import read_request
from gpuwise.survey.survey import read_survey
from tests.support import models

PLAN = 'model = "rooms.obj"\nfrequency = "2.4GHz"\n\n[[stations]]\nname = "Büro"\nposition = [1.5, 2, 2]\n'
SURVEY = "tx,tx_x,tx_y,tx_z,x,y,z,level_dbm\n" + "".join(f"Büro,1.5,2,2,{i}.5,3,1.2,-{40 + i}.5\n" for i in range(14))
FOOTPRINT = '{"type": "Feature", "properties": {"name": "Büro", "height": "12 m"}, "geometry": {"type": "Polygon",\n'
FOOTPRINT += '"coordinates": [[[8.4, 49.0], [8.401, 49.0], [8.401, 49.001], [8.4, 49.0]]]}}\n'
BUILDING = """{"type": "gpuwise-building", "format": 1, "materials": {"Plâtre": {"loss_db": {"5GHz": 4}}},
"storeys": [{"name": "Büro", "height": 3, "outline": [[0, 0], [9, 0], [9, 6], [0, 6]],
"walls": [{"start": [4, 0], "end": [4, 6], "material": "Plâtre", "thickness": 0.1}],
"doors": [{"start": [4, 1], "end": [4, 2], "top": 2.1}],
"areas": [{"polygon": [[5, 2], [8, 2], [8, 3]], "material": "rack", "top": 2.5}]}]}
"""


def sites(path):
    scene = gpuwise.load_scene(path.parent / "rooms.obj")
    return [
        (each.area.wkt, each.low)
        for each in study_of(scene, read_request(scene, {"stations": 1, "sites": path}, is_search=True))
        .placing.slots[0]
        .kind.regions
    ]


def surveyed(path):
    scene = gpuwise.load_scene(path.parent / "rooms.obj")
    found = read_survey(path, {}, gpuwise.Station((0, 0, 0)), None, scene=scene, frequency=2.4e9)
    return [each.position for each in found.stations], found.points.tolist(), found.level_dbm.tolist()


def geometry(path):
    scene = gpuwise.load_scene(path)
    return scene.surfaces.facets.corners.tolist(), scene.surfaces.slabs


KINDS = {
    "plan.toml": (lambda path: path.write_text(PLAN), lambda path: read_request(path, {}, is_search=True).plan),
    "study.toml": (lambda path: path.write_text('plans = ["rooms.obj"]\n[sweep]\nstations = [1, 2]\n'), read_jobs),
    "materials.toml": (
        lambda path: path.write_text('[materials.a]\nloss_db = 4.5\n[match]\n"Béton*" = "a"\n'),
        read_rules,
    ),
    "sites.csv": (lambda path: path.write_text("name,x,y,z\nBüro,1.5,2,2.5\nFlur,9,2,2.5\n"), sites),
    "survey.csv": (lambda path: path.write_text(SURVEY), surveyed),
    "panel.msi": (models.write_msi, lambda path: pattern(str(path)).tobytes()),
    "model.obj": (lambda path: models.write_obj(path, models.rooms(material="Plâtre")), geometry),
    "building.json": (lambda path: path.write_text(BUILDING), geometry),
    "map.geojson": (lambda path: path.write_text(FOOTPRINT), geometry),
}
SAVINGS = {
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
}
TABLES = {
    "upper case": lambda text: text.upper().encode(),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "a row of totals": lambda text: f"{text}Total,9,9,9\n# Checked, twice\n".encode(),
    "names like #1": lambda text: text.replace("Büro", "#1").encode(),
    "a title row": lambda text: f"Second floor, 3 May\n,,,\n{text}".encode(),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a földer").mkdir()
    models.write_obj(tmp_path / "a földer/rooms.obj", models.rooms())
    return tmp_path / "a földer"


CASES = [
    *((kind, saving) for kind in KINDS for saving in SAVINGS),
    *((kind, saving) for kind in ("sites.csv", "survey.csv") for saving in TABLES),
    *((kind, "upper case") for kind in ("panel.msi", "model.obj")),
]


@pytest.mark.parametrize(("kind", "saving"), CASES)
def test_a_file_reads_the_same_however_it_is_saved(folder, kind, saving):
    (write, read), path = KINDS[kind], folder / kind
    write(path)
    expected = read(path)
    path.write_bytes((SAVINGS | TABLES)[saving](path.read_text()))
    assert read(path) == expected


PIECES = st.sampled_from(
    [b"", b"nan", b"-", b"1e999", b"\n", b'"', b"[", b",", b"0", b"\x00", b"\xff", b"99999999999999999999", b"=", b" "]
)


@pytest.mark.parametrize("kind", KINDS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=120)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), PIECES), min_size=1, max_size=3))
def test_a_damaged_file_is_read_or_refused_with_a_message(folder, caplog, kind, edits):
    caplog.set_level(logging.ERROR)
    (write, read), path = KINDS[kind], folder / kind
    write(path)
    data = path.read_bytes()
    for where, length, piece in edits:
        at = int(where * len(data))
        data = data[:at] + piece + data[at + length :]
    path.write_bytes(data)
    try:
        assert read(path) is not None
    except gpuwise.InputError as error:
        assert "\n" not in str(error) or kind.endswith((".toml", ".csv"))


@given(st.text("0123456789.,e-+ GMkHzmft'\"", max_size=9))
def test_any_text_is_a_sound_quantity_or_is_refused(text):
    assert parse_length(text) is None or np.isfinite(parse_length(text))
    with contextlib.suppress(gpuwise.InputError):
        assert 1e6 <= hertz(text) <= 450e9

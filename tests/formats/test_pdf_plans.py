"""Walls from PDF pages whose walls are known."""

from dataclasses import replace

import pypdfium2
import pytest
import shapely
from matplotlib.backends.backend_pdf import PdfPages

import gpuwise
from gpuwise.formats.pdf import paths, reader
from tests.formats.test_images import check, warnings
from tests.support.floor_pictures import POINT, SHEET, Building, add_dimensions, drawn, pixels


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.pdf"


@pytest.mark.parametrize(("style", "angle"), [("filled", 0), ("outlined", 15), ("hatched", 0), ("stroked", 30)])
def test_walls_come_from_the_vectors(path, style, angle):
    building = Building(4, angle)
    drawn(building, style, frame=True).savefig(path)
    scene = gpuwise.load_scene(path, scale=POINT)
    check(scene, building, share=1)
    assert "The walls are from the page's black and grey lines." in scene.notes
    assert not warnings(scene)


@pytest.mark.parametrize(("mark", "angle"), [("arrow", 0), ("tick", 20)])
def test_dimension_lines_side_by_side_are_no_walls(path, mark, angle):
    building = Building(1, angle)
    figure = drawn(building, "outlined")
    add_dimensions(figure, building, mark)
    figure.savefig(path)
    check(gpuwise.load_scene(path, scale=POINT), building, share=1)


def layered_pdf(layers):
    """The rims of each layer's shape, in an optional content group. PDFium does without a table of objects."""
    content = ""
    for number, shape in enumerate(layers.values()):
        content += f"/OC /L{number} BDC 0 w\n"
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            first, *rest = (f"{x / POINT:.2f} {y / POINT:.2f}" for x, y in ring.coords)
            content += f"{first} m {' l '.join(rest)} l S\n"
        content += "EMC\n"
    groups = "".join(f"/L{number} << /Type /OCG /Name ({name}) >>" for number, name in enumerate(layers))
    box = f"[0 0 {SHEET[0] / POINT:.2f} {SHEET[1] / POINT:.2f}]"
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        f"<< /Type /Page /Parent 2 0 R /MediaBox {box} /Contents 4 0 R /Resources << /Properties << {groups} >> >> >>",
        f"<< /Length {len(content)} >>\nstream\n{content}\nendstream",
    ]
    body = "".join(f"{number} 0 obj\n{each}\nendobj\n" for number, each in enumerate(objects, 1))
    return f"%PDF-1.5\n{body}trailer << /Root 1 0 R >>\n%%EOF\n"


def test_a_wall_layer_tells_walls_from_ducts_that_look_the_same(path):
    building = Building(5)
    duct = building.line((1, 3), (21, 3)).buffer(0.15, cap_style="flat")
    path.write_text(layered_pdf({"A-WALL": building.solid(), "M-DUCT": duct}))
    scene = gpuwise.load_scene(path, scale=POINT)
    check(scene, building, share=1, shut=False)
    assert "The walls are from these layers alone: A-WALL." in scene.notes


def test_a_scan_in_a_pdf_is_read_as_a_picture(path):
    building = Building(2, 5)
    pixels(drawn(building), 0.04).save(path, resolution=72 * POINT / 0.04)
    scene = gpuwise.load_scene(path, scale=POINT)
    check(scene, building)
    assert "The page was read as a picture." in scene.notes


def test_a_turned_page_is_read_as_it_is_shown(path, tmp_path):
    building = Building(3)
    drawn(building).savefig(tmp_path / "upright.pdf")
    with pypdfium2.PdfDocument(tmp_path / "upright.pdf") as document:
        document[0].set_rotation(90)
        document.save(path)

    def turned_back(point):
        return SHEET[0] - point[1], point[0]

    walls = gpuwise.load_scene(path, scale=POINT).drawn_storeys[0].walls
    upright = [replace(wall, start=turned_back(wall.start), end=turned_back(wall.end)) for wall in walls]
    assert building.share_right(upright, shut=True) == 1


def test_of_several_pages_one_must_be_chosen(path):
    with PdfPages(path) as pages:
        for seed in (0, 1):
            pages.savefig(drawn(Building(seed)))
    with pytest.raises(gpuwise.InputError, match=r"2 pages.*--page"):
        gpuwise.load_scene(path, scale=POINT)
    with pytest.raises(gpuwise.InputError, match="no page 3"):
        gpuwise.load_scene(path, scale=POINT, page=3)
    check(gpuwise.load_scene(path, scale=POINT, page=2), Building(1), share=1)


def test_a_scale_is_asked_for_in_points(path):
    drawn(Building()).savefig(path)
    with pytest.raises(gpuwise.InputError, match="--scale with the metres in a point"):
        gpuwise.load_scene(path)


@pytest.mark.parametrize(
    ("module", "limit", "words"),
    [
        (reader, "MOST_BYTES", "larger than"),
        (reader, "MOST_UNPACKED_BYTES", "unpacks"),
        (paths, "MOST_OBJECTS", "objects"),
    ],
)
def test_limits(path, monkeypatch, module, limit, words):
    drawn(Building()).savefig(path)
    monkeypatch.setattr(module, limit, 20)
    with pytest.raises(gpuwise.InputError, match=words):
        gpuwise.load_scene(path, scale=POINT)


def test_a_damaged_pdf_is_refused(path):
    path.write_bytes(b"%PDF-1.4\nnothing more")
    with pytest.raises(gpuwise.InputError, match=r"plan\.pdf: .*export it again"):
        gpuwise.load_scene(path, scale=POINT)

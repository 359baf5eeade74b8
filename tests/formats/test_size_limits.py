"""Files just past the manual's limits on size. They are sparse, or only claim their size, so that none is large."""

import struct

import pytest

from gpuwise import InputError, load_scene
from tests.support.dxf import Sketch
from tests.support.projects import Esx, write_zip

MIB = 2**20


@pytest.mark.parametrize(
    ("name", "limit", "words"), [("a.obj", 2048 * MIB, "limit of 2 Gi?B"), ("a.pdf", 200e6, "200 MB")]
)
def test_a_file_past_its_limit_is_refused(tmp_path, name, limit, words):
    with (tmp_path / name).open("wb") as file:
        file.truncate(int(limit) + 1)
    with pytest.raises(InputError, match=words):
        load_scene(tmp_path / name)


def claiming(path, member, size):
    """With another unpacked size in the zip's directory, where that stands 22 bytes before the member's name."""
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(member.encode()) - 22, size)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(("member", "limit"), [("version", 2048), ("floorPlans.json", 64), ("image-plan", 128)])
def test_a_project_is_refused_by_the_sizes_that_its_zip_states(tmp_path, member, limit):
    assert load_scene(claiming(Esx().write(tmp_path), member, (limit - 1) * MIB)).floors
    with pytest.raises(InputError, match=f"over the limit of {limit:,} MiB"):
        load_scene(claiming(Esx().write(tmp_path), member, (limit + 1) * MIB))


def test_a_zipped_ifc_file_of_over_1000_megabytes_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"1,?000 MB"):
        load_scene(claiming(write_zip(tmp_path / "a.ifczip", {"room.ifc": "ISO-10303-21;"}), "room.ifc", 1_001_000_000))


def test_over_100000_lines_of_walls_are_refused(tmp_path):
    sketch = Sketch()
    sketch.document.blocks.new("zigzag").add_lwpolyline(
        [(x, x % 2) for x in range(1002)], dxfattribs={"layer": "A-WALL"}
    )
    sketch.space.add_blockref("zigzag", (0, 0)).grid((100, 1), (2, 2))
    with pytest.raises(InputError, match="100,100 lines may be walls, over the limit of 100,000"):
        load_scene(sketch.save(tmp_path / "a.dxf"))

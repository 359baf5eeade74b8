"""A map on the ground that an elevation file gives."""

import shutil

import numpy as np
import pyproj
import pytest
import rasterio

import gpuwise
from gpuwise import InputError, load_scene
from tests.support.maps import DEGREE, SHEDS, area, excess_db, write_map

HOUSE = area(-20, -10, 20, 10, building="yes", height=12)
PLACES = np.random.default_rng(0).uniform(-280, 280, (300, 2))
IN_FEET = "+proj=tmerc +lon_0=0.1 +lat_0=-0.1 +ellps=WGS84 +units=ft"


def slope(x, y):
    return 400 + 0.1 * x


def hill(x, y):
    return 400 + 30 * np.exp(-((x - 60) ** 2 + (y + 40) ** 2) / 90**2)


def raster(path, ground, crs="EPSG:32631", reach=400, count=160, named=True, unit=None, **profile):
    to_crs = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True)
    (west, east), (_, north) = to_crs.transform(*(np.array([[-reach, reach]] * 2) / DEGREE[:, None]))
    middles = (np.arange(count) + 0.5) * (east - west) / count
    longitude, latitude = to_crs.transform(*np.meshgrid(west + middles, north - middles), direction="INVERSE")
    profile |= {"driver": "AAIGrid" if path.suffix == ".asc" else "GTiff", "crs": crs if named else None}
    profile["transform"] = rasterio.Affine((east - west) / count, 0, west, 0, (west - east) / count, north)
    with rasterio.open(path, "w", width=count, height=count, count=1, dtype="float32", **profile) as file:
        file.write(ground(longitude * DEGREE[0], latitude * DEGREE[1]).astype("float32"), 1)
        if unit:
            file.units = [unit]
    return path


def ground_error(scene, ground):
    return abs(scene.ground_model.heights(PLACES).ground - ground(*PLACES.T)).max()


@pytest.mark.parametrize(
    ("name", "crs", "named"),
    [
        ("a.tif", "EPSG:4326", True),
        ("a.tif", "EPSG:3857", True),
        ("a.asc", "EPSG:3857", True),
        ("a.asc", "EPSG:32631", False),
        ("a.asc", "EPSG:4326", False),
    ],
)
def test_the_ground_follows_the_file(tmp_path, name, crs, named):
    scene = load_scene(write_map(tmp_path, *SHEDS), elevation=raster(tmp_path / name, hill, crs, named=named))
    assert ground_error(scene, hill) < 0.6 and scene.triangle_count < 1500
    assert scene.parts[-1].role == "terrain"
    assert ["no coordinate system" in each for each in scene.warnings] == [True] * (not named)


@pytest.mark.parametrize(
    ("crs", "unit", "warned"), [(IN_FEET, None, True), ("EPSG:4326", "ft", False), ("EPSG:32631+8228", None, False)]
)
def test_heights_in_feet(tmp_path, crs, unit, warned):
    feet = raster(tmp_path / "a.tif", lambda x, y: slope(x, y) / 0.3048, crs, unit=unit)
    scene = load_scene([write_map(tmp_path, *SHEDS), feet])
    assert ground_error(scene, slope) < 0.05 and bool(scene.warnings) == warned


@pytest.mark.parametrize(("mark", "declared"), [(-9999, None), (0, 0), (np.nan, None)])
def test_holes_are_spanned(tmp_path, mark, declared):
    holed = raster(tmp_path / "a.tif", lambda x, y: np.where(np.hypot(x, y) < 60, mark, slope(x, y)), nodata=declared)
    scene = load_scene(write_map(tmp_path, *SHEDS), elevation=holed)
    assert ground_error(scene, slope) < 0.6 and "no heights for 3%" in scene.warnings[0]


def test_partial_cover_goes_on_level(tmp_path):
    scene = load_scene(write_map(tmp_path, *SHEDS), elevation=raster(tmp_path / "a.tif", slope, reach=150))
    assert ground_error(scene, lambda x, y: slope(x.clip(-150, 150), y)) < 0.8 and "no heights" in scene.warnings[0]


def test_of_a_huge_raster_only_a_window_is_read(tmp_path):
    place = rasterio.Affine(1e-5, 0, -1, 0, -1e-5, 1)
    layout = {
        "width": 200_000,
        "height": 200_000,
        "tiled": True,
        "blockxsize": 1024,
        "blockysize": 1024,
        "sparse_ok": True,
    }
    with rasterio.open(
        tmp_path / "a.tif", "w", count=1, dtype="int16", crs="EPSG:4326", transform=place, **layout
    ) as file:
        file.write(np.full((800, 800), 77, "int16"), 1, window=rasterio.windows.Window(99_600, 99_600, 800, 800))
    assert ground_error(load_scene([tmp_path / "a.tif", write_map(tmp_path, *SHEDS)]), lambda x, y: 77) < 1e-6


def test_what_cannot_be_the_ground_is_refused(tmp_path):
    path = write_map(tmp_path, *SHEDS)
    good = raster(tmp_path / "good.tif", slope)
    source = f"<SimpleSource><SourceFilename>{good}</SourceFilename></SimpleSource>"
    (tmp_path / "vrt.tif").write_text(
        f'<VRTDataset rasterXSize="9" rasterYSize="9"><VRTRasterBand>{source}</VRTRasterBand></VRTDataset>'
    )
    (tmp_path / "cut.tif").write_bytes(good.read_bytes()[:3000])
    (tmp_path / "far.asc").write_text("ncols 2\nnrows 2\nxllcorner 5000\nyllcorner 7000\ncellsize 1\n1 2\n3 4\n")
    for name, message in (
        ("vrt.tif", "can't be read"),
        ("cut.tif", "can't be read"),
        ("far.asc", "far.prj"),
        ("no.tif", "no.tif"),
    ):
        with pytest.raises(InputError, match=message):
            load_scene(path, elevation=tmp_path / name)
    (tmp_path / "far.prj").write_text("EPSG:3857")
    with pytest.raises(InputError, match="no heights under the map"):
        load_scene(path, elevation=tmp_path / "far.asc")
    with pytest.raises(InputError, match="no map was given"):
        load_scene(good)


def test_buildings_and_woods_stand_on_a_slope(tmp_path):
    tower = area(10, -10, 20, 10, height=30, **{"building:part": "yes"})
    long_and_low = area(-100, 100, 100, 110, building="yes", height=6)
    path = write_map(tmp_path, *SHEDS, HOUSE, tower, long_and_low, area(-90, -90, 90, -50, natural="wood"))
    scene = load_scene(path, elevation=raster(tmp_path / "a.tif", slope))
    assert scene.ground_model.heights(np.array([(0, 0), (15, 0), (0, 105.0)])).top == pytest.approx(
        [410, 428, 413], abs=0.02
    )
    at_the_foot = gpuwise.Tracer(scene, 1e9, 0).paths((-19, -20, 398.2), (-19, 0, 398.2))[0].interactions
    assert [each.kind for each in at_the_foot] == ["transmission", "absorption"]
    for x in (-80, 80):
        under, over = (excess_db(scene, (x, -99, slope(x, 0) + z), (x, -40, slope(x, 0) + z)) for z in (14.5, 15.5))
        assert under > 5 and over == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("mount", "height"), [("mast", 15), ("roof", 3)])
def test_a_study_on_terrain_and_its_moved_project(tmp_path, mount, height):
    folder = tmp_path / "first"
    folder.mkdir()
    write_map(folder, HOUSE)
    raster(folder / "a.asc", slope)
    (folder / "plan.toml").write_text('model = "map.geojson"\nelevation = "a.asc"\nspacing = 10\ndiffraction = false')
    result = gpuwise.optimize(folder / "plan.toml", 1, mount=mount, max_evaluations=8)
    x, y, z = result.stations[0].position
    assert z == pytest.approx(height + (slope(x, y) if mount == "mast" else 410), abs=0.02)
    assert result.points[:, 2] == pytest.approx(slope(*result.points.T[:2]) + 1.5, abs=0.02)
    result.save(folder / "out")
    shutil.move(folder, tmp_path / "second")
    assert gpuwise.predict(tmp_path / "second" / "out").points == pytest.approx(result.points)


def test_the_cache_sees_a_changed_file_and_a_new_prj(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUWISE_CACHE", str(tmp_path / "cache"))
    files = [write_map(tmp_path, *SHEDS, area(-90, -90, 90, -50, natural="wood")), tmp_path / "a.asc"]
    for ground in (slope, hill, hill):
        raster(files[1], ground, named=False)
        scene = load_scene(files[0], elevation=files[1])
        assert ground_error(scene, ground) < 0.6 and scene.warnings and scene.woods
    (tmp_path / "a.prj").write_text("EPSG:32631")
    assert not load_scene(files[0], elevation=files[1]).warnings

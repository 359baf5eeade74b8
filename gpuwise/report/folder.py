"""A result's folder: the stored result, and everything that is drawn or exported beside it."""

from collections.abc import Iterable
from pathlib import Path

from gpuwise.core.files import PathLike, write_file
from gpuwise.core.outputs import DXF, PICTURE, OutputFolder, OutputSet
from gpuwise.result.record import RESULT_FILE, Record, write_record

RECORD_FILES = OutputSet(
    {
        r"result\.json": rb'(?s)\{\s*"format":\s*\d+,.*"coverage"',
        r"result\.npz": rb"(?s)PK.{28}points\.npy",
    }
)
_REPORT = OutputSet(
    {
        r"report\.html": rb"(?s)<!doctype html>.*<title>Radio plan for ",
        r"map-\d+\.png": PICTURE,
        r"stations\.csv": rb"name,floor,x,y,z,height,power_dbm,antenna,azimuth,tilt,channel,existing",
        r"stations\.dxf": DXF,
        r"receivers\.csv": rb"x,y,z,floor,signal_dbm,server,sinr_db,",
        r"openintent\.zip": rb"(?s)PK.{8}\x00\x00\x21\x00.{16}openintent\.json",
        r"coverage\.glb": rb'(?s)glTF.*"heat map"',
        r"coverage\.geojson": rb'(?s)\{"type":"FeatureCollection",.{,200}"kind":"station"',
    },
    companion=RESULT_FILE,
)


def check_result_folder(folder: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    OutputFolder(folder, inputs).check(RECORD_FILES, _REPORT)


def check_report_room(record: Record, folder: PathLike) -> None:
    """Refuse a folder in which a file that this result's report has would overwrite someone else's."""
    names = {"report.html", "stations.csv", "receivers.csv", "coverage.glb"}
    names |= {"stations.dxf"} if record.summary.cad_frames else set()
    names |= {f"map-{floor.index}.png" for floor in record.summary.floors}
    names |= set() if record.summary.origin is None else {"coverage.geojson"}
    names |= {"openintent.zip"} if len(record.arrays.floorplans) else set()
    OutputFolder(folder, record.inputs).refuse_others(_REPORT, names)


def save_record(record: Record, folder: PathLike) -> None:
    """Store a result in a folder. An earlier result's report is deleted with that result."""
    with OutputFolder(folder, record.inputs).replacing(RECORD_FILES, _REPORT) as drafts:
        write_record(record, drafts, home=Path(folder))


def save_report(record: Record, folder: PathLike) -> None:
    with OutputFolder(folder, record.inputs).replacing(_REPORT) as drafts:
        _write_report(record, drafts)


def _write_report(record: Record, folder: Path) -> None:
    # Storing a result alone needs none of these.
    from gpuwise.report.exports.dxf import write_stations_dxf
    from gpuwise.report.exports.geojson import write_geojson
    from gpuwise.report.exports.glb import write_glb
    from gpuwise.report.exports.openintent import write_openintent
    from gpuwise.report.exports.tables import write_receivers, write_stations
    from gpuwise.report.html.page import render_page
    from gpuwise.report.maps.heat_map import draw_heat_map
    from gpuwise.report.maps.layers import floor_views, layers

    signal = layers(record)[0]
    views = floor_views(record)
    write_file(folder / "report.html", render_page(record, views))
    for view in views:
        write_file(folder / f"map-{view.floor.index}.png", draw_heat_map(view, signal))
    write_stations(record, folder / "stations.csv")
    if record.summary.cad_frames:
        write_stations_dxf(record, folder / "stations.dxf")
    write_receivers(record, folder / "receivers.csv")
    write_glb(record, signal, folder / "coverage.glb")
    if len(record.arrays.floorplans):
        write_openintent(record, folder / "openintent.zip")
    if record.summary.origin is not None:
        write_geojson(record, folder / "coverage.geojson")

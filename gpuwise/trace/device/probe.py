"""Trying a device on tiny scenes whose answers are known, because importing CuPy proves nothing.

It asks the pipeline for each kind of work and names no kernel. A test holds that this launches them all.
"""

from dataclasses import replace

import numpy as np

from gpuwise.core.errors import BackendError
from gpuwise.geometry.facets import make_facets
from gpuwise.model.parts import Part
from gpuwise.radio.clutter import Clutter
from gpuwise.radio.frequency import LIGHT_SPEED
from gpuwise.radio.materials import ITU_MATERIALS, Material
from gpuwise.radio.slab import Layer
from gpuwise.radio.station import Station
from gpuwise.scene.geometry.solids import Surfaces, make_surfaces
from gpuwise.scene.geometry.wedges import find_wedges
from gpuwise.trace.device.devices import Device
from gpuwise.trace.device.pipeline import Pipeline
from gpuwise.trace.device.site_store import DemandMask, SharedDemands, SiteStore
from gpuwise.trace.inputs import Tiles, Transmitters
from gpuwise.trace.patches import find_patches
from gpuwise.trace.settings import TraceSettings
from gpuwise.trace.tables import TraceModel

_FREQUENCY = 3.5e9
# Far under any gain that is expected here.
_MIN_GAIN = 1e-15
# A power in units of the noise: 100 dB over it.
_FAR_OVER_THE_NOISE = 1e10
# A metal screen in the plane x = 0, below z = 0. Its other edges are too far off to matter.
_SCREEN = np.array([[0.0, -200, 0], [0, 200, 0], [0, 200, -200], [0, -200, -200]])
# A square metre in that plane.
_PLATE = np.array([[0, -0.5, 0.5], [0, 0.5, 0.5], [0, 0.5, -0.5], [0, -0.5, -0.5]])
# A knife edge's loss where the Fresnel parameter is 1: ((1/2 - C(1))^2 + (1/2 - S(1))^2) / 2.
_KNIFE_EDGE = 0.0411
# The same for an edge so high that two of them lose more than Bullington's one.
_HIGH_EDGE_PARAMETER = 2.4
_HIGH_EDGE = 0.00867
# Metal reflects all but a thousandth, and the knife edge only approximates a conducting one.
_MIRROR_TOLERANCE = 0.01
_EDGE_TOLERANCE = 0.15
# The fourth power is only what the gain over real ground tends to.
_GROUND_TOLERANCE = 0.05


def probe(device: Device) -> None:
    """Raise a BackendError unless the device gets every kind of work right."""
    screen = _sheet(_SCREEN, ITU_MATERIALS["metal"])
    mirror = Pipeline(TraceModel(screen, None, _settings(max_reflections=1)), device)
    _try_reflection(mirror)
    _try_counting(mirror)
    _try_sinr(mirror)
    _try_diffraction(Pipeline(TraceModel(screen, find_wedges(screen), _settings(max_reflections=0)), device))
    _try_two_edges(device)
    _try_ground(device)
    _try_scattering(device)
    _try_background(screen, device)


def _sheet(corners: np.ndarray, material: Material) -> Surfaces:
    """A scene of sheets, from one quad's corners or from several's."""
    triangles = corners[..., [[0, 1, 2], [0, 2, 3]], :].reshape(-1, 3, 3)
    facets = make_facets(triangles, np.zeros(len(triangles), dtype=np.int64))
    return make_surfaces(facets, [Part("probe", (Layer(material, 0.01),), "probe", sheet=True)])


def _settings(max_reflections: int) -> TraceSettings:
    return TraceSettings(_FREQUENCY, max_reflections, "low", radius=1.0)


def _free_space(distance: np.ndarray | float) -> np.ndarray | float:
    return (LIGHT_SPEED / _FREQUENCY / (4 * np.pi * distance)) ** 2


def _place(screen: Surfaces, station: list[float], receivers: list[list[float]]) -> tuple[Transmitters, Tiles]:
    centre = screen.facets.centre
    x, y, z = station
    return Transmitters.of([Station((x, y, z))], centre, min_gain=_MIN_GAIN), Tiles.of(np.array(receivers) - centre)


def _before_the_mirror(pipeline: Pipeline) -> tuple[Transmitters, Tiles, np.ndarray]:
    """A station 2 m from the screen, receivers in line with it, and their gains: the station's and its image's."""
    distances = np.array([1.0, 4, 8])
    station, tiles = _place(pipeline.model.surfaces, [2, 0, -50], [[x, 0, -50] for x in distances])
    return station, tiles, np.add(_free_space(distances - 2), _free_space(distances + 2))


def _try_reflection(pipeline: Pipeline) -> None:
    station, tiles, expected = _before_the_mirror(pipeline)
    gains = pipeline.trace(station, tiles)[0, 0, tiles.slot]
    _require(np.allclose(gains, expected, rtol=_MIRROR_TOLERANCE, atol=0), "direct and reflected paths")


def _store_sites(pipeline: Pipeline, store: SiteStore, sites: Transmitters, tiles: Tiles, power: float) -> None:
    """Trace some sites into an empty store. Each sends `power`, in units of the noise."""
    store.add(len(sites))
    for rows, gain in pipeline.batches(sites, tiles, delays=False):
        store.store(rows.start, 0, gain, np.full(len(sites[rows]), power))


def _try_counting(pipeline: Pipeline) -> None:
    station, tiles, gains = _before_the_mirror(pipeline)
    # The furthest receiver falls short of this.
    mask = DemandMask(band=0, level=np.full(len(gains), 2 * gains.min()), gain=np.zeros(len(gains)), stations=1)
    store = SiteStore(pipeline.device, tiles, [mask])
    _store_sites(pipeline, store, station, tiles, power=1.0)
    _require(store.served(np.array([[0]]))[0] == len(gains) - 1, "a count of covered receivers")


def _try_sinr(pipeline: Pipeline) -> None:
    """Check the kernels for SINR.

    Sites 0 and 1 are at one place, and drown each other on one channel. Site 2 is far away.
    """
    centre = pipeline.model.surfaces.facets.centre
    sites = Transmitters.of([Station((2, y, -50)) for y in (0, 0, 150)], centre, min_gain=_MIN_GAIN)
    tiles = Tiles.of(np.array([[4.0, 0, -50]]) - centre)

    def store_with(channel_count: int) -> SiteStore:
        over_the_noise = DemandMask(band=0, level=np.ones(1), gain=np.zeros(1), stations=1)
        twice = np.full((1, 1), 2.0)
        shared = SharedDemands(twice, twice, [channel_count], np.zeros((1, 0)), np.zeros(1), np.zeros(1), np.inf)
        store = SiteStore(pipeline.device, tiles, [over_the_noise], shared)
        _store_sites(pipeline, store, sites, tiles, power=_FAR_OVER_THE_NOISE)
        return store

    pairs = np.array([[0, 2], [0, 1]])
    _require(store_with(1).served(pairs).tolist() == [1, 0], "a count with interference")
    _require(store_with(1).estimate_served(pairs).tolist() == [1, 0], "a choice of site")
    # The pair is parted only if its conflict was counted. Otherwise the far one takes the second channel.
    _require(store_with(2).served(np.array([[0, 2, 1]]))[0] == 1, "a choice of channels")


def _try_diffraction(pipeline: Pipeline) -> None:
    # With both ends this far from the edge, a receiver this deep in its shadow has a Fresnel parameter of 1.
    distance = 20.0
    depth = float(np.sqrt(LIGHT_SPEED / _FREQUENCY * distance))
    station, tiles = _place(pipeline.model.surfaces, [-distance, 0, 0], [[distance, 0, -depth]])
    loss = pipeline.trace(station, tiles)[0, 0, tiles.slot[0]] / _free_space(2 * distance)
    _require(abs(loss / _KNIFE_EDGE - 1) < _EDGE_TOLERANCE, "a path round an edge")


def _try_two_edges(device: Device) -> None:
    """Check the path over a profile.

    Two screens, evenly spaced between the ends. Each bends the path as a knife edge would.
    """
    distance = 20.0
    corners = np.array([_SCREEN, np.add(_SCREEN, [distance, 0, 0])])
    screens = _sheet(corners, ITU_MATERIALS["metal"])
    pipeline = Pipeline(TraceModel(screens, find_wedges(screens), _settings(max_reflections=0)), device)
    depth = _HIGH_EDGE_PARAMETER * float(np.sqrt(LIGHT_SPEED / _FREQUENCY * distance))
    station, tiles = _place(screens, [-distance, 0, -depth], [[2 * distance, 0, -depth]])
    loss = pipeline.trace(station, tiles)[0, 0, tiles.slot[0]] / _free_space(3 * distance)
    _require(abs(loss / _HIGH_EDGE**2 - 1) < _EDGE_TOLERANCE, "a path over two edges")


def _try_scattering(device: Device) -> None:
    plate = _sheet(_PLATE, replace(ITU_MATERIALS["metal"], scattering=1.0))
    pipeline = Pipeline(
        TraceModel(plate, None, _settings(max_reflections=0), patches=find_patches(plate, "low")), device
    )
    station, tiles = _place(plate, [10, 0, 0], [[4, 0, 0]])
    scattered = pipeline.trace(station, tiles)[0, 0, tiles.slot[0]] - _free_space(6)
    expected = _free_space(10) / (np.pi * 4**2)
    _require(abs(scattered / expected - 1) < _MIRROR_TOLERANCE, "a scattered path")


def _try_background(screen: Surfaces, device: Device) -> None:
    settings = replace(_settings(max_reflections=0), clutter=Clutter(background_loss_db=10, background_exponent=3))
    station, tiles = _place(screen, [-100, 0, -50], [[100, 0, -50]])
    gain = Pipeline(TraceModel(screen, None, settings), device).trace(station, tiles)[0, 0, tiles.slot[0]]
    # It is a tenth of free space at 100 m, and that share has halved by 200 m.
    _require(abs(gain / _free_space(200) * 20 - 1) < _MIRROR_TOLERANCE, "the background")


def _try_ground(device: Device) -> None:
    """Check the ray off the ground.

    Far beyond the break point, with both ends 1 m up, the gain is the inverse fourth power of the distance.
    """
    earth = Part("probe", (Layer(ITU_MATERIALS["very_dry_ground"], 1.0),), "probe", role="terrain", sheet=True)
    laid_flat = 5 * _SCREEN[:, ::-1]
    ground = make_surfaces(make_facets(laid_flat[[[0, 1, 2], [0, 2, 3]]], np.zeros(2, dtype=np.int64)), [earth])
    pipeline = Pipeline(TraceModel(ground, None, _settings(max_reflections=1)), device)
    distance = 800.0
    station, tiles = _place(ground, [-500, -distance / 2, 1], [[-500, distance / 2, 1]])
    gain = pipeline.trace(station, tiles)[0, 0, tiles.slot[0]]
    _require(abs(gain * distance**4 - 1) < _GROUND_TOLERANCE, "a ray off the ground")


def _require(right: bool, work: str) -> None:
    if not right:
        raise BackendError(
            f"the kernels gave a wrong result for {work}. Use the cpu back end, and report what `gpuwise doctor` says."
        )

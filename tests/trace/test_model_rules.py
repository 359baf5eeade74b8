"""Polarisation, the air, the ground and the path over the profile, against the manual's own formulas."""

import numpy as np
import pytest
from scipy.special import fresnel

from gpuwise import Station, Tracer
from tests.support import oracle
from tests.support.models import box, level, wall_x, wall_y
from tests.support.oracle import db, free_space

F = 2.4e9
WAVELENGTH = oracle.LIGHT / F
EARTH = "medium_dry_ground"


def gain_db(scene, backend, station, receiver, reflections=0, frequency=F, **settings):
    tracer = Tracer(scene, frequency, reflections, backend, accuracy="low", **settings)
    return tracer.path_gain([station], [receiver])[0, 0]


@pytest.mark.parametrize("tilt", [0, 30, 90])
def test_a_station_is_polarised_along_its_own_vertical(scene_of, backend, tilt):
    """It faces north and sends east, so its tilt turns the field about the ray. The wall is met at 65 degrees."""
    cos, sin = np.cos(np.radians(65)), np.sin(np.radians(65))
    wall = ("glass", [(5 + way * sin, way * cos, z) for way, z in ((-3, -3), (3, -3), (3, 3), (-3, 3))])
    te, tm = abs(oracle.slab("glass", F, cos)[0]) ** 2
    upright = np.cos(np.radians(tilt)) ** 2
    gain = gain_db(scene_of([wall]), backend, Station((0, 0, 0), tilt=tilt), (10, 0, 0))
    assert gain == pytest.approx(db(free_space(10, F) * (upright * te + (1 - upright) * tm)), abs=0.02)


def test_the_gain_is_held_to_the_antennas_peak_and_leaves_out_the_power(scene_of, backend):
    station = Station((0.01, 0, 0), power_dbm=33, antenna="sector", azimuth=270)
    scene = scene_of([wall_x(0, (-2, 2), (-2, 2), "metal")])
    assert gain_db(scene, backend, station, (0.005, 0, 0), reflections=1) == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize(("frequency", "db_per_km"), [(9.99e9, 0), (10.01e9, 0.0142)])
def test_the_air_absorbs_from_10_ghz_up(scene_of, backend, frequency, db_per_km):
    gain = gain_db(scene_of([wall_x(-5)]), backend, (0, 0, 0), (20_000, 0, 0), frequency=frequency)
    assert db(free_space(20_000, frequency)) - gain == pytest.approx(20 * db_per_km, abs=0.02)


@pytest.mark.parametrize(("radius", "on_m"), [(5, 5e-5), (2000, 2e-3)])
def test_a_point_is_on_a_wall_within_0_05_mm_or_a_millionth_of_the_scenes_radius(scene_of, backend, radius, on_m):
    half = (-radius / np.sqrt(2), radius / np.sqrt(2))
    tracer = Tracer(scene_of([wall_x(0, half, half)]), F, 0, backend)
    on, behind = tracer.path_gain([(-2, 0, 0)], [(0.7 * on_m, 0, 0), (1.4 * on_m, 0, 0)])[0] - db(free_space(2, F))
    assert (on, behind) == pytest.approx((0, oracle.through_db("concrete", F)), abs=0.03)


def two_rays(distance, first, second, material=EARTH, thickness=1.0):
    """The gains of the direct ray and of that off the ground, and what they have together beyond their sum."""
    direct, bounced = np.hypot(distance, first - second), np.hypot(distance, first + second)
    reflection = oracle.slab(material, F, (first + second) / bounced, thickness)[1][1]
    gains = free_space(direct, F), free_space(bounced, F) * abs(reflection) ** 2
    lag = 2 * np.pi * (bounced - direct) / WAVELENGTH
    between_the_fields = np.arctan2(first - second, distance) + np.arctan2(first + second, distance)
    c = reflection / abs(reflection) * np.cos(between_the_fields)
    joint = 2 * np.sqrt(gains[0] * gains[1]) * np.cos(lag) * (c.real + c.imag * np.sin(lag))
    return *gains, joint * (lag < np.pi / 2)


def ground(x=(-50, 500), z=0, material=EARTH):
    return level(z, x, (-50, 50), material)


@pytest.mark.parametrize("break_points", [0.6, 1.1, 2, 5])
def test_the_grounds_ray_adds_as_a_field_only_beyond_the_break_point(scene_of, backend, break_points):
    """Antennas this low meet wet ground near Brewster's angle, where the reflection has a part in quadrature."""
    distance = break_points * 8 * 0.3 * 0.1 / WAVELENGTH
    scene = scene_of([ground((-5, 20), material="wet_ground")], outdoor=True)
    gain = gain_db(scene, backend, (0, 0, 0.3), (distance, 0, 0.1), reflections=1)
    assert gain == pytest.approx(db(sum(two_rays(distance, 0.3, 0.1, "wet_ground"))), abs=0.02)


def test_without_reflections_the_ground_cancels_nothing(scene_of, backend):
    gain = gain_db(scene_of([ground()], outdoor=True), backend, (0, 0, 1), (400, 0, 1))
    assert gain == pytest.approx(db(free_space(400, F)), abs=0.01)


def test_both_rays_are_listed_with_the_same_interference(scene_of):
    direct, bounced, joint = two_rays(400, 2, 1)
    paths = Tracer(scene_of([ground()], outdoor=True), F, 1).paths((0, 0, 2), (400, 0, 1))
    losses = [met.loss_db for path in paths for met in path.interactions if met.kind == "interference"]
    assert losses == pytest.approx([-db(1 + joint / (direct + bounced))] * 2, abs=0.03)


@pytest.mark.parametrize(("raised", "is_ground"), [(0.25, True), (0.35, False)])
def test_outdoors_a_level_surface_within_30_centimetres_of_the_ground_is_ground(scene_of, raised, is_ground):
    scene = scene_of([ground(), level(raised, (-20, 450), (-20, 20), "concrete")], outdoor=True)
    direct, bounced, joint = two_rays(400, 2, 1, "concrete", 0.2)
    paths = Tracer(scene, F, 1).paths((0, 0, 2 + raised), (400, 0, 1 + raised))
    total = sum(10 ** (path.gain_db / 10) for path in paths)
    assert db(total) == pytest.approx(db(direct + bounced + joint * is_ground), abs=0.3)


@pytest.mark.parametrize(
    ("x", "depth", "is_even"), [(100, 0.45, True), (100, 0.55, False), (200, 0.55, False), (300, 0.55, False)]
)
def test_the_rays_add_as_powers_where_the_ground_strays_from_their_plane(scene_of, backend, x, depth, is_even):
    """A pit lies a quarter, a half or three quarters of the way, and is `depth` times sqrt(wavelength d / 8) deep."""
    pit = ground((x - 10, x + 10), z=-depth * np.sqrt(WAVELENGTH * 400 / 8))
    scene = scene_of([ground((-50, x - 10)), pit, ground((x + 10, 500))], outdoor=True)
    direct, bounced, joint = two_rays(400, 2, 1)
    gain = gain_db(scene, backend, (0, 0, 2), (400, 0, 1), reflections=1)
    assert gain == pytest.approx(db(direct + bounced + joint * is_even), abs=0.1)


def knife_edge_db(*points):
    """J(v) for the turn at the middle one of three points."""
    start, turn, end = np.array(points, float)
    excess = np.linalg.norm(turn - start) + np.linalg.norm(end - turn) - np.linalg.norm(end - start)
    return j_db(2 * np.sqrt(excess / WAVELENGTH))


def j_db(v):
    return 6.9 + 20 * np.log10(np.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)


def bullington_db(j, distance):
    return j + (1 - np.exp(-j / 6)) * (10 + 0.02 * distance / 1000)


def screens(*tops, material="metal", width=3000):
    return [wall_x(x, (-width, width), (-width, z), material) for x, z in tops]


@pytest.mark.parametrize(
    ("span", "first", "last", "is_bullingtons"),
    [(1000, (300, 4), (800, 3), True), (1000, (300, 60), (800, 45), False), (40_000, (9000, 30), (30_000, 28), True)],
    ids=["low", "high", "long"],
)
def test_the_path_over_two_horizons_loses_the_greater_of_bullingtons_loss_and_two_knife_edges(
    scene_of, backend, span, first, last, is_bullingtons
):
    """A third screen between the two is no horizon, and changes nothing."""
    rising, falling = first[1] / first[0], last[1] / (span - last[0])
    apex_x = span * falling / (rising + falling)
    ends = (0, 0), (span, 0)
    bullington = bullington_db(knife_edge_db(ends[0], (apex_x, apex_x * rising), ends[1]), span)
    in_turn = knife_edge_db(ends[0], first, last) + knife_edge_db(first, last, ends[1])
    assert (bullington > in_turn) == is_bullingtons
    scene = scene_of(screens(first, (span / 2, 1.1 * first[1]), last))
    gain = gain_db(scene, backend, (0, 0, 0), (span, 0, 0), diffraction=True, weakest_db=-170)
    assert db(free_space(span, F)) - gain == pytest.approx(max(bullington, in_turn), abs=0.1)


@pytest.mark.parametrize(("passes", "is_a_horizon"), [(0.92, False), (0.88, True)])
def test_a_face_that_passes_90_percent_is_no_part_of_the_profile(scene_of, passes, is_a_horizon):
    materials = {"materials": {"hedge": {"permittivity": 1, "conductivity": 0, "loss_db": float(-db(passes))}}}
    ridges = screens((300, 4), (800, 3))
    bare, hedged = (
        gain_db(scene_of(faces, materials), "cpu", (0, 0, 0), (1000, 0, 0), diffraction=True)
        for faces in (ridges, ridges + screens((500, 60), material="hedge"))
    )
    assert hedged < bare - 10 if is_a_horizon else hedged == pytest.approx(bare, abs=0.01)


def hill(fold_degrees):
    """Its crest is at x = 0 and z = 0."""
    foot = -600 * np.tan(np.radians(fold_degrees / 2))
    return [(EARTH, [(x, -900, foot), (0, -900, 0), (0, 900, 0), (x, 900, foot)]) for x in (-600, 600)]


def over_the_hill_db(scene, backend, v):
    """The loss of a level link whose line has the knife-edge parameter v at the crest."""
    z = -v / np.sqrt(2 / WAVELENGTH * (1 / 200 + 1 / 500))
    return db(free_space(700, F)) - gain_db(scene, backend, (-200, 0, z), (500, 0, z), diffraction=True)


@pytest.mark.parametrize("v", [-0.85, -0.6, -0.2, 0.5])
def test_a_path_that_skims_a_gentle_fold_has_bullingtons_loss(scene_of, backend, v):
    expected = bullington_db(j_db(v), 700) if v > -0.78 else 0
    assert over_the_hill_db(scene_of(hill(8.5), outdoor=True), backend, v) == pytest.approx(expected, abs=0.05)


def test_a_fold_of_over_9_degrees_is_a_wedge(scene_of):
    """Just clear of the crest, a wedge costs about a knife edge's 6 dB, and Bullington's loss is twice that."""
    assert over_the_hill_db(scene_of(hill(9.5), outdoor=True), "cpu", -0.01) == pytest.approx(6, abs=2)


def test_on_the_lit_side_the_diffracted_field_ripples_the_gain_only_near_the_shadow(scene_of, backend):
    def excess_db(v):
        heights = -v * np.sqrt(WAVELENGTH / 2 * 500 * 300 / 800) * 800 / 500
        points = np.column_stack([300 + 0 * v, 0 * v, heights])
        return tracer.path_gain([(-500, 0, 0)], points)[0] - db(free_space(np.hypot(800, heights), F))

    tracer = Tracer(scene_of(screens((0, 0))), F, 0, backend, diffraction=True)
    near = np.linspace(-2, -1, 21)
    sin, cos = fresnel(near)
    assert excess_db(near) == pytest.approx(db(((0.5 - sin) ** 2 + (0.5 - cos) ** 2) / 2), abs=0.05)
    assert np.ptp(excess_db(np.linspace(-3.1, -2.5, 21))) > 0.3
    assert excess_db(np.linspace(-4.5, -3.5, 21)) == pytest.approx(np.zeros(21), abs=0.03)


@pytest.mark.parametrize("x", [-5, 5], ids=["first leg", "second leg"])
def test_a_diffracted_path_crosses_no_wall(scene_of, backend, x):
    """It goes round the upright edge of a screen, under a roof that rules out a path over the top."""
    faces = [*box((-12, -12, -5), (12, 12, 5), "metal"), wall_x(0, (-12, 0), (-5, 5), "metal")]
    pane = wall_x(x, (-1.3, -0.7), (-1, 1), "glass")
    link = (-10, -2, 0), (10, -2, 0)
    assert gain_db(scene_of(faces), backend, *link, diffraction=True) > -100
    assert gain_db(scene_of([*faces, pane]), backend, *link, diffraction=True) < -150


def test_the_background_has_the_antennas_pattern_and_no_excess_delay(scene_of, backend):
    clutter = {"clutter": {"background_loss_db": 9, "background_exponent": 3.3}}
    tracer = Tracer(scene_of([wall_y(50, material="metal")], clutter), F, 0, backend)
    station = Station((0, 0, 0), antenna="sector", azimuth=32.5)
    expected = 5 + db(free_space(100, F)) - 9 - 33 * np.log10(2)
    assert tracer.path_gain([station], [(0, 200, 0)])[0, 0] == pytest.approx(expected, abs=0.03)
    path = tracer.paths(station, (0, 200, 0))[0]
    assert [met.kind for met in path.interactions] == ["background"]
    assert path.delay_ns == pytest.approx(200 / oracle.LIGHT * 1e9)

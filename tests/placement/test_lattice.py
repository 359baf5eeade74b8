import numpy as np
import pytest
import shapely

from gpuwise import Station
from gpuwise.geometry.prisms import Prism
from gpuwise.placement.bound.lattice import lattice_of
from gpuwise.placement.constraints import Constraints
from gpuwise.placement.variables import Region, StationKind
from gpuwise.placement.zone_index import NamedPrism

ANYWHERE = Constraints(None)
FLOOR = shapely.box(0, 0, 20, 10)


def kind_in(area, metre=1.0, **bounds):
    return StationKind(Station((0, 0, 0)), bounds, [Region(area, 2, 3)], metre=metre)


def positions(lattice):
    return np.array([site.station.position for site in lattice.sites])


def test_it_has_the_spacing_that_it_names_and_enough_sites():
    lattice = lattice_of([kind_in(FLOOR)], ANYWHERE, 200)
    x, y, z = positions(lattice).T
    assert lattice.description == "a square lattice of 1 m, at the greatest height"
    assert set(x) == set(range(21)) and set(y) == set(range(11)) and set(z) == {3} and len(x) == 21 * 11


def test_it_keeps_to_the_zones_even_where_they_take_only_some_heights():
    zones = Constraints(
        None,
        forbidden=[NamedPrism("under the ceiling", Prism(shapely.box(0, 0, 5, 10), 2.5, 9))],
        allowed=[NamedPrism("south", Prism(shapely.box(0, 0, 20, 4), 0, 9))],
    )
    x, y, _ = positions(lattice_of([kind_in(FLOOR)], zones, 200)).T
    assert 200 <= len(x) < 260 and 5 < x.min() < 5.6 and 3.4 < y.max() < 4


def test_it_follows_lines_with_each_aim_at_full_power():
    kind = kind_in(FLOOR.boundary, azimuth=(0, 360), power_dbm=(0, 17))
    lattice = lattice_of([kind], ANYWHERE, 180)
    assert shapely.distance(FLOOR.boundary, shapely.points(positions(lattice))).max() < 1e-3
    assert {site.station.azimuth for site in lattice.sites} == set(range(0, 360, 60))
    assert {site.station.power_dbm for site in lattice.sites} == {17}
    assert "2 m apart along lines" in lattice.description and "full power" in lattice.description


@pytest.mark.parametrize("metre", [1, 1.23, 6.3, 7])
def test_a_small_area_gets_the_finest_lattice_and_no_more(metre):
    lattice = lattice_of([kind_in(shapely.box(0, 0, metre, metre), metre)], ANYWHERE, 2000)
    assert 25 <= len(lattice.sites) <= 36


def test_it_is_empty_where_everything_is_forbidden():
    zones = Constraints(None, forbidden=[NamedPrism("all", Prism(FLOOR.buffer(1), 0, 9))])
    assert lattice_of([kind_in(FLOOR)], zones, 200).sites == []

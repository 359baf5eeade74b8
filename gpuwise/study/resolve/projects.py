"""What a planner's project adds to a study: its access points, and where it wants coverage."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from gpuwise.building.model import AccessPoint
from gpuwise.core.errors import InputError
from gpuwise.core.names import list_names
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import common, merged, without
from gpuwise.placement.zone_index import NamedPrism
from gpuwise.radio.frequency import describe
from gpuwise.radio.standards.channels import usual_channels
from gpuwise.radio.standards.wifi import CHANNEL_STEP, WIFI_BANDS, band_at, centre_channel
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.common import Environment
from gpuwise.study.request.plan import Existing, Plan, Zone
from gpuwise.study.request.sources import Request
from gpuwise.study.resolve.zones import Zones

log = logging.getLogger(__name__)

# With no frequency given, the first of these that the project has radios in is mapped.
_PREFERRED_BANDS = ("5 GHz", "2.4 GHz", "6 GHz")
# Leaving out less than this many square metres of a floor is rounding.
_NEGLIGIBLE = 0.01


def with_access_points(request: Request, scene: Scene) -> Request:
    """Add the project's access points as existing stations, if asked to or if a prediction has no others."""
    plan = request.plan
    if not scene.access_points:
        if request.keeps_project:
            raise InputError(f'{scene.source} has no access points to keep. Leave out existing = "project".')
        return request
    frequency = _frequency(plan, scene.access_points)
    if not plan.bands:
        plan = plan.model_copy(update={"frequency": frequency})
    if not request.keeps_project and (request.is_search or plan.stations or plan.existing):
        return _without_access_points(replace(request, plan=plan), scene)
    band = band_at(frequency)
    radios = [each for each in scene.access_points if each.band in (band, None)]
    if radios:
        return _with_radios(replace(request, plan=plan), scene, radios, band)
    if request.keeps_project:
        raise InputError(no_radios(scene, plan))
    return request


def no_radios(scene: Scene, plan: Plan) -> str:
    """The message that a project has no radio in the plan's band."""
    bands = sorted({each.band for each in scene.access_points if each.band})
    if not bands:
        return f"{scene.source} has no access points to map. Give --station X,Y,Z, or run optimize."
    return (
        f"{scene.source} has no radio at {describe(_frequency(plan, scene.access_points))}, only in the band of "
        f"{' and '.join(bands)}. Give a --frequency there, such as {describe(WIFI_BANDS[bands[0]].usual)}."
    )


def _frequency(plan: Plan, radios: Sequence[AccessPoint]) -> float:
    """The frequency of the plan's first band, or else the usual one of a band that the project has radios in."""
    stated = plan.bands[0].frequency if plan.bands else plan.frequency
    present = [band for band in _PREFERRED_BANDS if any(each.band == band for each in radios)]
    return stated or WIFI_BANDS[(present or _PREFERRED_BANDS)[0]].usual


def _without_access_points(request: Request, scene: Scene) -> Request:
    own = {each.name for each in scene.access_points}
    if not any(each.name in own for each in request.plan.existing):
        log.info("The project's access points aren't used. To keep them, give optimize --existing project.")
    elif "frequency" in request.keywords and "existing" not in request.said:
        warning = "The stations keep the earlier result's radios. For the project's in another band, give the project."
        return replace(request, warnings=(*request.warnings, warning))
    return request


def _with_radios(request: Request, scene: Scene, radios: Sequence[AccessPoint], band: str | None) -> Request:
    plan = request.plan
    others = sorted({each.band for each in scene.access_points if each.band and each.band != band})
    log.info(
        "Using the project's %d radio%s%s.%s",
        len(radios),
        "s" * (len(radios) != 1),
        f" in the {band} band" if band else "",
        f" --frequency chooses those at {' or '.join(others)}." if others else "",
    )
    channels, keys, warnings = _channels(plan, radios, band)
    existing = [_existing(each, channel) for each, channel in zip(radios, channels, strict=True)]
    if unpowered := [each.name for each in radios if each.power_dbm is None]:
        warnings.append(f"The project states no power for {list_names(unpowered)}, so the plan's is used (--power).")
    if bare := [each.name for each in radios if each.antenna is None]:
        warnings.append(
            f"The project states no antenna gain for {list_names(bare)}, so the plan's is used (--antenna)."
        )
    if len(plan.bands) > 1:
        warnings.append(
            "The project's powers, antennas and channels are those of the first band. The others follow it."
        )
    plan = plan.model_copy(update={"existing": [*existing, *plan.existing], **keys})
    return replace(request, plan=plan, keeps_project=False, warnings=(*request.warnings, *warnings))


def _existing(radio: AccessPoint, channel: int | None) -> Existing:
    x, y, z = (round(value, 3) for value in radio.position)
    return Existing(
        name=radio.name,
        position=(x, y, z),
        power_dbm=radio.power_dbm,
        antenna=radio.antenna,
        azimuth=round(radio.azimuth, 2),
        tilt=radio.tilt,
        channel=channel,
    )


def _channels(
    plan: Plan, radios: Sequence[AccessPoint], band: str | None
) -> tuple[list[int | None], dict[str, Any], list[str]]:
    """Each radio's channel, the plan's keys that go with those, and the warnings about them."""
    unstated: list[int | None] = [None] * len(radios)
    widths = Counter(each.width for each in radios if each.channel)
    if band is None or not widths:
        return unstated, {}, []
    if plan.bands or plan.model_fields_set & {"channels", "bandwidth"}:
        return unstated, {}, ["The project's channels aren't used, because the plan sets channels, a width or bands."]
    width = max(widths)
    channels = [each.channel and centre_channel(band, each.channel, width) for each in radios]
    stated = sorted(set(filter(None, channels)))
    spare = [each for each in usual_channels(WIFI_BANDS[band].usual).get(width, ()) if each not in stated]
    if _overlap(stated, width):
        warning = f"The project's channels overlap in part ({list_names(map(str, stated))}), so they are chosen afresh."
        return unstated, {"bandwidth": width}, [warning]
    warnings = [f"The project's channels differ in width. All are taken as {describe(width)}."] * (len(widths) > 1)
    allowed = sorted([*stated, *(each for each in spare if not _overlap(sorted([*stated, each]), width))])
    return channels, {"bandwidth": width, "channels": allowed}, warnings


def _overlap(channels: Sequence[int], width: float) -> bool:
    return any((upper - lower) * CHANNEL_STEP < width for lower, upper in pairwise(channels))


def project_zones(scene: Scene, environment: Environment, plan: Plan) -> Zones:
    """One target zone of all that the project wants covered. A floor with no areas is wanted whole."""
    prisms = []
    for index, (floor, storey) in enumerate(zip(scene.floors, scene.drawn_storeys, strict=False)):
        wanted = common(floor.outline, merged(storey.to_cover)) if storey.to_cover else floor.outline
        prisms.append(Prism(without(wanted, merged(storey.left_out)), *environment.span_of(index)))
    wanted_area = sum(prism.outline.area for prism in prisms)
    if not prisms or sum(floor.outline.area for floor in scene.floors) - wanted_area < _NEGLIGIBLE:
        return []
    if plan.points is not None or any(zone.kind == "target" for zone in plan.zones):
        log.info("The project's areas to cover or leave out aren't used, as the plan has points or target zones.")
        return []
    if not wanted_area:
        raise InputError(f"{scene.source}: its areas leave nothing to cover. Change them, or give a target zone.")
    log.info("Only the %.0f m2 that the project wants covered count.", wanted_area)
    zone = Zone(kind="target", name="to cover", box=scene.bounds[:, :2].ravel().tolist())
    return [(zone, NamedPrism("to cover", prism)) for prism in prisms if not prism.outline.is_empty]

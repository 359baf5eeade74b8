"""Settings that end up unused. Each is said aloud, since the user must have expected something of it."""

from gpuwise.radio.station import Station
from gpuwise.study.environments.common import Environment
from gpuwise.study.request.keywords import SearchKeywords
from gpuwise.study.request.plan import THRESHOLD_KEYS, Plan, Requirements
from gpuwise.study.request.sources import Request
from gpuwise.study.resolve.radio import Radio

# A prediction, too, checks that its stations are far enough apart.
_SEARCH_KEYS = set(SearchKeywords.__annotations__) - {"min_separation"}
_SIMPLEX_KEYS = ("starts", "restarts")
_STATIONS_OWN_DEFAULT = Station((0, 0, 0)).power_dbm


def unused_settings(request: Request, environment: Environment, radio: Radio) -> list[str]:
    reasons = {**_idle_keys(request), **environment.unused_keys}
    # A plan file serves both commands, so only the keywords of a prediction are held to be meant for it.
    of_search = () if request.is_search else _SEARCH_KEYS
    said = [key for key in request.said if key in request.keywords or key not in of_search]
    idle = [f"{key} isn't used, because {reasons[key]}." for key in sorted(said) if key in reasons]
    if len(request.plan.bands) > 1 and any(zone.kind == "leakage" for zone in request.plan.zones):
        idle.append(
            f"Leakage is checked only in the first band, {radio.name}. List the one that reaches furthest first."
        )
    if strays := sorted({each.channel for each in request.plan.existing if each.channel} - set(radio.channels)):
        idle.append(f"The stations on channel {strays[0]} get another, as it isn't among channels. List it there.")
    return idle + _overridden_by_stations(request, radio)


def _idle_keys(request: Request) -> dict[str, str]:
    plan = request.plan
    reasons: dict[str, str] = {}
    if plan.points is not None:
        reasons |= dict.fromkeys(("entry_loss_db", "receiver_height"), "the receivers are the listed points")
    reasons |= _idle_requirements(plan)
    if plan.sites:
        reasons["mount"] = "stations stand at the listed sites"
    if plan.target is None:
        reasons["max_stations"] = "there is no target"
    if plan.method != "nelder-mead":
        reasons |= dict.fromkeys(_SIMPLEX_KEYS, "it is for the nelder-mead method")
    if not request.is_search:
        reasons |= dict.fromkeys(_SEARCH_KEYS, "predict searches for nothing")
    return reasons


def _idle_requirements(plan: Plan) -> dict[str, str]:
    reasons: dict[str, str] = {}
    if plan.bands:
        own = [set(band.model_fields_set) for band in plan.bands]
        own = [keys | THRESHOLD_KEYS if keys & THRESHOLD_KEYS else keys for keys in own]
        reasons |= dict.fromkeys(set.intersection(*own), "every band has its own")
    if not any(zone.clients for zone in plan.zones):
        reasons["max_clients"] = "no zone has clients"
    if all(each.client_power_dbm is None for each in (plan, *plan.zones)):
        reasons["uplink_dbm"] = "the uplink is checked only with a client_power_dbm"
    if plan.objective != "sinr":
        reasons["sinr_threshold_db"] = "outside the sinr objective it only colours the map. min_sinr_db demands an SINR"
    if plan.objective == "custom":
        reasons |= dict.fromkeys(Requirements.model_fields, "the objective is a Python function")
    return reasons


def _overridden_by_stations(request: Request, radio: Radio) -> list[str]:
    plan = request.plan
    found = []
    own_powers = {each.power_dbm for each in plan.equipment}
    # A `Station` always has a power, whose default isn't the outdoor plan's.
    if ("power_dbm" in request.said or _STATIONS_OWN_DEFAULT in own_powers) and _all_differ(
        own_powers, radio.power_dbm
    ):
        found.append(
            f"No station uses the plan's {radio.power_dbm:g} dBm: each has a power of its own, which for a Station is "
            f"{_STATIONS_OWN_DEFAULT:g} dBm unless given. Set it there, or give bare positions."
        )
    if "antenna" in request.said and _all_differ(_own_antennas(plan), radio.antenna):
        found.append(
            f"No station uses the plan's antenna, {radio.antenna}: each has its own, which for a Station is isotropic "
            "unless given. Set it there, or give bare positions."
        )
    return found


def _own_antennas(plan: Plan) -> set[object]:
    return {each.antenna for each in plan.equipment}


def _all_differ(own_values: set[object] | set[float | None], value: object) -> bool:
    return None not in own_values and value not in own_values

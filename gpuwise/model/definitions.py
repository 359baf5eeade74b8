"""A material as people write it down, in a materials file or a building file, and the way back from a material."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from gpuwise.core.errors import InputError
from gpuwise.core.schema import Table
from gpuwise.radio.frequency import hertz
from gpuwise.radio.materials import ITU_MATERIALS, LIKE_AIR, LIKE_MASONRY, Material, StatedLoss, constant_bands
from gpuwise.radio.standards.wifi import WIFI_BANDS, band_at

# Of a material that is like no other, in metres.
_USUAL_THICKNESS = 0.1
# A material whose loss differs by frequency is listed with the loss that it has here, in Hz.
_NOMINAL_FREQUENCY = WIFI_BANDS["5 GHz"].usual


def _span_of(frequency: str) -> tuple[float, float]:
    """The Hz that a key such as "5GHz" stands for: the whole of a Wi-Fi band, or else just itself."""
    stated = hertz(frequency)
    band = band_at(stated)
    return (stated, stated) if band is None else (WIFI_BANDS[band].low, WIFI_BANDS[band].high)


def _check_frequencies(losses: dict[str, float]) -> dict[str, float]:
    if len({_span_of(frequency) for frequency in losses}) < max(len(losses), 1):
        raise ValueError('give one loss for each band, such as { "2.4GHz" = 3, "5GHz" = 4 }.')
    return losses


def loss_up_to(most: float) -> Any:
    """The type of a loss: one number, or a table of them by frequency."""
    number = Annotated[float, Field(ge=0, le=most)]
    return number | Annotated[dict[str, number], AfterValidator(_check_frequencies)] | None


class MaterialDefinition(Table):
    """A material of the user's, or changes to a built-in one. `like` is the one to start from."""

    like: str | None = None
    permittivity: float | None = Field(default=None, ge=1, le=1000)
    conductivity: float | None = Field(default=None, ge=0, le=1e9)
    loss_db: loss_up_to(300) = None  # type: ignore[valid-type]
    loss_db_per_m: loss_up_to(10_000) = None  # type: ignore[valid-type]
    scattering: float | None = Field(default=None, ge=0, le=1)
    thickness: float | None = Field(default=None, ge=1e-4, le=5)

    @property
    def has_loss(self) -> bool:
        return self.loss_db is not None or self.loss_db_per_m is not None


def define_material(name: str, given: MaterialDefinition, base: Material | None, where: str) -> Material:
    """Make a material. A loss that is given, in dB or by constants, replaces that of its `base`."""
    constants = (given.permittivity, given.conductivity)
    if constants.count(None) == 1 or (None in constants and not given.has_loss and base is None):
        raise InputError(
            f"{where} needs both permittivity and conductivity, or loss_db, or loss_db_per_m, or like. Add them."
        )
    if base is None:
        # What has a loss for each crossing is a wall, and reflects like masonry. What only absorbs doesn't reflect.
        base = Material(name, _USUAL_THICKNESS, LIKE_AIR if given.loss_db is None else LIKE_MASONRY)
    material = replace(base, name=name, thickness=given.thickness or base.thickness)
    if given.scattering is not None:
        material = replace(material, scattering=given.scattering)
    if given.permittivity is not None and given.conductivity is not None:
        material = replace(material, bands=constant_bands(given.permittivity, given.conductivity))
    elif not given.has_loss:
        return material
    return _with_losses(material, {"loss_db": given.loss_db, "loss_db_per_m": given.loss_db_per_m})


def _with_losses(material: Material, losses: Mapping[str, Any]) -> Material:
    """The material with these losses in place of its own. Each is a number, a table by frequency, or None."""
    by_band = tuple(
        StatedLoss(*_span_of(frequency), **{kind: loss})
        for kind, table in losses.items()
        if isinstance(table, dict)
        for frequency, loss in table.items()
    )
    flat: dict[str, Any] = {kind: None if isinstance(loss, dict) else loss for kind, loss in losses.items()}
    return replace(replace(material, by_band=by_band, **flat).in_band(_NOMINAL_FREQUENCY), by_band=by_band)


def definition_of(material: Material) -> dict[str, Any]:
    """The keys from which `define_material` makes a material again, but for its thickness."""
    like = next((each for each in ITU_MATERIALS.values() if each.bands == material.bands), None)
    keys: dict[str, Any] = {"like": like.name} if like else {}
    if like is None:
        keys |= {"permittivity": material.bands[0].a, "conductivity": material.bands[0].c}
    for kind in ("loss_db", "loss_db_per_m"):
        stated = [each for each in material.by_band if getattr(each, kind) is not None]
        keys[kind] = {f"{_key_for(each)}GHz": getattr(each, kind) for each in stated} or getattr(material, kind)
    if material.scattering != (like or Material).scattering:
        keys["scattering"] = material.scattering
    return {key: value for key, value in keys.items() if value is not None}


def _key_for(loss: StatedLoss) -> str:
    """The GHz by which people know a loss's band."""
    return (band_at(loss.low) or f"{loss.low / 1e9:.9g}").removesuffix(" GHz")

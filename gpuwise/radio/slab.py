"""Reflection and transmission of a wall made of layers (ITU-R P.2040, multilayer slabs)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuwise.radio.frequency import LIGHT_SPEED
from gpuwise.radio.materials import Material

# At a cosine of 0 the formulas are 0 / 0 in air, so grazing is taken to be this.
_GRAZING = 1e-9
# The most that a crossing is said to cost, and the amplitude that is left then.
_OPAQUE_DB = 300.0
_OPAQUE_AMPLITUDE = 1e-15


class Layer(NamedTuple):
    material: Material
    thickness: float


# Layers in the order that a wave meets them.
Slab = tuple[Layer, ...]


def coefficients(slab: Slab, frequency: float, cosine: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Complex (transmission, reflection), each (N, 2) for TE and TM, at N cosines of the angle of incidence.

    TM is referred to (k x n) x k before and after, so a perfect conductor reflects TE by -1 and TM by +1.
    """
    slab = slab_in_band(slab, frequency)
    cosine = np.maximum(np.asarray(cosine, dtype=float), _GRAZING)[:, None]
    physical = tuple(layer for layer in slab if not layer.material.has_stated_loss)
    transmission, reflection = _through_layers(physical, frequency, cosine)
    if slab[0].material.has_stated_loss:
        # Such a wall reflects as its front face would, from the power that doesn't pass.
        front = _admittance(slab[0].material.complex_permittivity(frequency), cosine)
        reflection = _fresnel(_admittance(1, cosine), front) * np.sqrt(1 - _stated_amplitude(slab, cosine) ** 2)
    return transmission * _stated_amplitude(slab, cosine, with_volumes=False), reflection


def with_materials(slab: Slab, change: Callable[[Material], Material]) -> Slab:
    """The slab with each layer's material changed, and its thickness kept."""
    return tuple(Layer(change(layer.material), layer.thickness) for layer in slab)


def slab_in_band(slab: Slab, frequency: float) -> Slab:
    return with_materials(slab, lambda material: material.in_band(frequency))


def _through_layers(slab: Slab, frequency: float, cosine: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients by the layers' constants. For one layer they are ITU-R P.2040-3 (43a), (43b) and (44).

    It works from the back face forwards, so that a thick lossy layer underflows to zero and nothing overflows.
    """
    wavenumber = 2 * np.pi * frequency / LIGHT_SPEED
    behind = _admittance(1, cosine)
    transmission = np.ones_like(behind)
    reflection = np.zeros_like(behind)
    media = [(layer.material.complex_permittivity(frequency), layer.thickness) for layer in reversed(slab)]
    air_in_front = (1, 0.0)
    for permittivity, thickness in [*media, air_in_front]:
        here = _admittance(permittivity, cosine)
        face = _fresnel(here, behind)
        delay = np.exp(-1j * wavenumber * thickness * _normal_index(permittivity, cosine))
        echoes = 1 + face * reflection
        transmission = transmission * (1 + face) / echoes * delay
        reflection = (face + reflection) / echoes * delay**2
        behind = here
    return transmission, reflection


def _normal_index(permittivity: complex, cosine: np.ndarray) -> np.ndarray:
    """The wavenumber along the wall's normal in a medium, over that of free space. `cosine` is that in the air."""
    return np.asarray(np.sqrt(permittivity - 1 + cosine**2 + 0j))


def _admittance(permittivity: complex, cosine: np.ndarray) -> np.ndarray:
    """(N, 2): a medium's admittance to TE, and its impedance to TM, which plays the same part."""
    return np.asarray(_normal_index(permittivity, cosine) / np.array([1, permittivity]))


def _fresnel(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The reflection at a face between two admittances. From air, that is ITU-R P.2040 (37)."""
    return np.asarray((before - after) / (before + after))


def _stated_amplitude(slab: Slab, cosine: np.ndarray, *, with_volumes: bool = True) -> np.ndarray:
    """What the losses that are given in dB leave of the field. A body's volume may charge for its metres instead."""
    flat_db = sum(layer.material.loss_db or 0 for layer in slab)
    by_depth = tuple(layer for layer in slab if with_volumes or not layer.material.in_volume)
    return np.asarray(10 ** (-(flat_db + _loss_by_depth_db(by_depth) / cosine) / 20))


def _loss_by_depth_db(slab: Slab) -> float:
    """What the layers that absorb by the metre cost at right angles."""
    return sum((layer.material.loss_db_per_m or 0) * layer.thickness for layer in slab)


def normal_loss_db(slab: Slab, frequency: float) -> float:
    """What a crossing at right angles costs, up to 300 dB."""
    transmission = coefficients(slab, frequency, np.ones(1))[0][0, 0]
    in_volumes_db = _loss_by_depth_db(
        tuple(layer for layer in slab_in_band(slab, frequency) if layer.material.in_volume)
    )
    return min(float(-20 * np.log10(max(abs(transmission), _OPAQUE_AMPLITUDE))) + in_volumes_db, _OPAQUE_DB)


def core_of(slab: Slab) -> Material:
    """The material of the thickest layer that isn't air."""
    return max(slab, key=lambda layer: (layer.material.name != "vacuum", layer.thickness)).material


def describe_slab(slab: Slab) -> str:
    return " + ".join(f"{layer.material.name} {layer.thickness * 1000:.0f} mm" for layer in slab)

"""Reflection and transmission of a wall made of layers (ITU-R P.2040, multilayer slabs)."""

from typing import NamedTuple

import numpy as np

from gpuwise.radio.frequency import LIGHT_SPEED
from gpuwise.radio.materials import Material


class Layer(NamedTuple):
    material: Material
    thickness: float


# Layers in the order that a wave meets them.
Slab = tuple[Layer, ...]


def coefficients(slab: Slab, frequency: float, cosine: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Complex (transmission, reflection), each (N, 2) for TE and TM, at N cosines of the angle of incidence.

    TM is referred to (k x n) x k before and after, so a perfect conductor reflects TE by -1 and TM by +1.
    """
    cosine = np.maximum(np.asarray(cosine, dtype=float), 1e-9)[:, None]
    wavenumber = 2 * np.pi * frequency / LIGHT_SPEED

    def admittance(permittivity: complex) -> tuple[np.ndarray, np.ndarray]:
        normal = np.sqrt(permittivity - 1 + cosine**2 + 0j)
        return normal, normal / np.array([1, permittivity])

    def fresnel(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        return (before - after) / (before + after)

    # From the back face forwards, so that a thick lossy layer underflows to zero and nothing overflows.
    air = behind = admittance(1)[1]
    transmission, reflection = np.ones_like(air), np.zeros_like(air)
    physical = [layer for layer in slab if layer.material.loss_db is None]
    media = [(layer.material.complex_permittivity(frequency), layer.thickness) for layer in reversed(physical)]
    for permittivity, thickness in [*media, (1, 0.0)]:
        normal, here = admittance(permittivity)
        face, delay = fresnel(here, behind), np.exp(-1j * wavenumber * thickness * normal)
        echoes = 1 + face * reflection
        transmission = transmission * (1 + face) / echoes * delay
        reflection = (face + reflection) / echoes * delay**2
        behind = here

    passed = 10 ** (-sum(layer.material.loss_db or 0 for layer in slab) / 20)
    if slab[0].material.loss_db is not None:
        # Such a wall reflects as its front face would, from the power that doesn't pass.
        front = admittance(slab[0].material.complex_permittivity(frequency))[1]
        reflection = fresnel(air, front) * np.sqrt(1 - passed**2)
    return transmission * passed, reflection


def normal_loss_db(slab: Slab, frequency: float) -> float:
    """What a crossing at right angles costs, up to 300 dB."""
    transmission = coefficients(slab, frequency, np.ones(1))[0][0, 0]
    return float(-20 * np.log10(max(abs(transmission), 1e-15)))


def describe_slab(slab: Slab) -> str:
    return " + ".join(f"{layer.material.name} {layer.thickness * 1000:.0f} mm" for layer in slab)

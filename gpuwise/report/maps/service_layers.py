"""The maps of what a plan demands: which demand fails where, and the data rate."""

import numpy as np

from gpuwise.radio.standards.rates import RateTable, rate_table
from gpuwise.result.record import BandRow, Record, Summary

# A map of rates shows this many of its table's steps.
_RATE_STEPS = 6


def rates_of(summary: Summary, band: BandRow) -> RateTable:
    return rate_table(band.bandwidth, is_cellular=band.rsrp_dbm is not None or summary.outdoor)


def rate_edges(table: RateTable) -> list[float]:
    """Round figures just under some of the table's rates, from the lowest to the highest."""
    chosen = table.mbps[np.linspace(0, len(table.mbps) - 1, _RATE_STEPS).round().astype(int)]
    return [float(np.floor(rate)) if rate >= 2 else float(np.floor(100 * rate) / 100) for rate in chosen]


def first_failures(record: Record) -> tuple[np.ndarray, list[str]]:
    """For each receiver: 0 if it is served, 1 if it doesn't count, and from 2 up the first demand that it lacks."""
    arrays = record.arrays
    if len(arrays.failures) < 2:
        lacking = np.zeros(len(arrays.covered))
        labels = ["hole"]
    else:
        lacking = arrays.failures.argmax(axis=0)
        labels = [f"lacks {check.name}" for check in record.summary.checks]
    states = np.where(arrays.weights > 0, np.where(arrays.covered, 0, lacking + 2), 1)
    return states.astype(float), ["served", "not a target", *labels]

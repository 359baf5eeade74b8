"""Taking the differences between receiving devices out of a survey."""

from dataclasses import replace

import numpy as np

from gpuwise.survey.devices import DEVICE_SPREAD_DB
from gpuwise.survey.survey import Survey

# How far a reading usually is from a prediction. It weighs the readings against the devices' prior.
_USUAL_SPREAD_DB = 5.0


def levelled(survey: Survey, predicted_db: np.ndarray) -> tuple[Survey, dict[str, float]]:
    """The survey as the average of its devices would have read it, and how many dB each reads over that.

    `predicted_db` is any prediction of the readings, which may be out by a constant for each transmitter.
    """
    rows = ~survey.censored & np.isfinite(predicted_db)
    count = len(survey.devices)
    if not count or not rows.any():
        return survey, {}
    design = np.column_stack([survey.device_design, np.eye(len(survey.stations))[survey.source]])[rows]
    prior = np.eye(count, design.shape[1]) * _USUAL_SPREAD_DB / DEVICE_SPREAD_DB
    excess_db = np.append((survey.level_dbm - predicted_db)[rows], np.zeros(count))
    offsets_db = np.linalg.lstsq(np.vstack([design, prior]), excess_db, rcond=None)[0][:count]
    level_dbm = survey.level_dbm - survey.device_design @ offsets_db
    by_device = dict(zip(survey.devices, offsets_db.tolist(), strict=True))
    return replace(survey, level_dbm=level_dbm, received_by=()), by_device

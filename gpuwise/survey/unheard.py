"""Links that a survey shows to be unheard only by having no row for them."""

import logging
from dataclasses import replace

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.survey.survey import Survey

log = logging.getLogger(__name__)


def with_missing_links(survey: Survey) -> Survey:
    """The survey with an upper bound at its noise floor for each transmitter that has no row where a device stood."""
    if survey.noise_floor_dbm is None:
        raise InputError(
            "to count missing links, give the weakest level that the receiver hears with --noise-floor. "
            f"The weakest reading is {survey.level_dbm.min():g} dBm."
        )
    visits = np.column_stack([survey.points, survey.device_design])
    _, first_row, visit = np.unique(visits, axis=0, return_index=True, return_inverse=True)
    has_row = np.zeros((len(survey.stations), len(first_row)), dtype=bool)
    has_row[survey.source, visit.ravel()] = True
    source, missed_visit = np.nonzero(~has_row)
    like = first_row[missed_visit]
    log.info("Counted %d links that have no row as %g dBm or less.", len(like), survey.noise_floor_dbm)
    return replace(
        survey,
        source=np.append(survey.source, source),
        points=np.vstack([survey.points, survey.points[like]]),
        level_dbm=np.append(survey.level_dbm, np.full(len(like), survey.noise_floor_dbm)),
        censored=np.append(survey.censored, np.ones(len(like), dtype=bool)),
        received_by=(*survey.received_by, *(survey.received_by[row] for row in like if survey.devices)),
    )

"""Judging predictions on points that their fits never saw."""

from collections.abc import Callable, Mapping

import numpy as np

from gpuwise.calibration.findings import LinkErrors
from gpuwise.survey.survey import Survey

FOLDS = 4
# From the rows that it may be fitted to, to a level for every row.
Method = Callable[[np.ndarray], np.ndarray]


def left_out_levels(survey: Survey, method: Method) -> np.ndarray:
    """Each row's level from a fit that saw no reading at its point."""
    place = np.unique(survey.points, axis=0, return_inverse=True)[1].ravel()
    fold = np.random.default_rng(0).permutation(place.max() + 1)[place] % FOLDS
    levels = np.full(len(fold), np.nan)
    for number in range(FOLDS):
        left_out = fold == number
        levels[left_out] = method(~left_out)[left_out]
    return levels


def link_errors(survey: Survey, predictions: Mapping[str, np.ndarray], same_floor: np.ndarray) -> list[LinkErrors]:
    """Each method's bias and spread over all the links, and over those within a floor and across floors."""
    groups = {"all": np.ones_like(same_floor)}
    if not same_floor.all():
        groups |= {"same floor": same_floor, "across floors": ~same_floor}
    found = []
    for links, rows in groups.items():
        for method, predicted in predictions.items():
            error = survey.errors_db(predicted)[rows & ~survey.censored & np.isfinite(predicted)]
            if len(error) > 1:
                found.append(LinkErrors(links, method, len(error), float(error.mean()), float(error.std(ddof=1))))
    return found

"""The tree that is split by surface area, against testing every box."""

import numpy as np
import pytest

from gpuwise.geometry.bvh_build import build_sah_bvh


@pytest.mark.parametrize("count", [0, 1, 16, 17, 196, 197, 3000])
@pytest.mark.parametrize("spread", [0, 50])
def test_a_segment_meets_exactly_the_boxes_that_it_crosses(count, spread):
    random = np.random.default_rng(count)
    low = random.uniform(-spread, spread, (count, 3))
    high = low + random.exponential(8, (count, 3))
    start = random.uniform(-50, 50, (40, 3))
    step = random.uniform(0, 8, (40, 3)) - start
    tree, box_of = build_sah_bvh(low, high)
    segment, item = tree.along(start, step, np.ones(len(start)))

    sides = (np.array([low, high])[:, None] - start[:, None]) / step[:, None]
    crossed = np.maximum(sides.min(axis=0).max(axis=2), 0) <= np.minimum(sides.max(axis=0).min(axis=2), 1)
    assert sorted(zip(segment, box_of[item], strict=True)) == list(zip(*np.nonzero(crossed), strict=True))

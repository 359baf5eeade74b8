"""What the report's charts show."""

import pytest

import gpuwise
from gpuwise.report.html.charts import charts


def test_the_distribution_gives_the_share_with_at_least_each_level(rooms):
    result = gpuwise.predict(rooms, [(4, 3, 2.5)], max_reflections=1)
    levels, percentages = charts(result._record)[0].line.T
    assert percentages == pytest.approx([100 * (result.received_dbm[0] >= level).mean() for level in levels])

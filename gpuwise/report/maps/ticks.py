"""Round numbers along an axis."""

import math


def ticks(low: float, high: float, most: int, *, whole: bool = False) -> list[tuple[float, str]]:
    """Values from `low` to `high` with their labels, in at most `most` steps of 1, 2 or 5 times a power of ten."""
    least_step = (high - low) / max(most, 1)
    if whole:
        least_step = max(least_step, 1)
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least_step)
    decimals = max(-math.floor(math.log10(step)), 0)
    values = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, with_minus(f"{value:.{decimals}f}")) for value in values]


def with_minus(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


def bar_length(width: float) -> float:
    """A round length for the scale bar of a map: up to a quarter of its width."""
    power = 10.0 ** math.floor(math.log10(width / 4))
    return max(step * power for step in (1, 2, 5) if step * power <= width / 4 or step == 1)

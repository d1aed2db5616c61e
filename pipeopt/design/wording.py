"""Small pieces of the sentences that describe problems and their faults."""

from collections.abc import Sequence

LIMIT_LABELS = {
    "min_pressure": "minimum pressure",
    "max_pressure": "maximum pressure",
    "max_velocity": "maximum velocity",
    "max_headloss_gradient": "maximum head-loss gradient",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 8, total: int | None = None) -> str:
    """The first few items, and how many more there are."""
    shown = items[:most]
    more = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def named(noun: str, ids: Sequence[str]) -> str:
    """As in "junction 7" or "junctions 7, 9"."""
    return f"{noun}{'' if len(ids) == 1 else 's'} {listed(ids)}"


def figure(value: float) -> str:
    """Two decimals, or more where those would show a small number as nothing."""
    if abs(value) >= 1e9:
        return f"{value:.3g}"
    return f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:,.2f}"

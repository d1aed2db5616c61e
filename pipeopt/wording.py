"""Small pieces of the sentences that describe problems and their faults."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from typing import Any

LIMIT_LABELS = {
    "min_pressure": "minimum pressure",
    "max_pressure": "maximum pressure",
    "max_velocity": "maximum velocity",
    "min_velocity": "minimum velocity",
    "pressure_rating": "pressure rating",
    "max_headloss_gradient": "maximum head-loss gradient",
    "pressure_floor": "pressure floor",
    "pressure_ceiling": "pressure ceiling",
    "emitter_outflow": "pressure that keeps water from entering at an emitter",
    "fire_delivery": "pressure that delivers the whole fire flow",
    "min_tank_level": "minimum tank level",
    "max_tank_level": "maximum tank level",
    "tank_refill": "tank level at the end",
    "tank_recovery": "tank level to regain on the last day",
    "valve_setting": "tolerance on a valve's setting",
    "pump_flow": "end of a pump's curve",
    "pump_lift": "top of a pump's curve",
}
IGD_PLUS = "IGD+ is how far a front falls short of the best one, on average: 0 is a perfect match."
PROVED = "Proved optimal: no choice from the catalog that meets the limits costs less."
UPPER_LIMITS = (
    "max_pressure", "max_velocity", "max_headloss_gradient", "pressure_ceiling", "valve_setting",
    "pressure_rating", "max_tank_level", "pump_flow", "pump_lift",
)  # fmt: skip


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


def cutting_note(pipes: Sequence[str]) -> str:
    return (
        f"The outage supply leaves out {named('pipe', pipes)}, whose loss cuts part of the "
        "network off altogether."
    )


def figure(value: float) -> str:
    """Two decimals, or more where those would show a small number as nothing."""
    if abs(value) >= 1e9:
        return f"{value:.3g}"
    return f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:,.2f}"


def as_pressure(head: float, unit: str, per_head: float) -> str:
    """What follows a surplus head, where pressures are in another unit: " (5.20 psi)"."""
    return "" if unit == "m" and per_head == 1 else f" ({head * per_head:,.2f} {unit} of pressure)"


def span(values: Iterable[Any], decimals: int = 3) -> str:
    """As in "100 to 250"."""
    low, high = (f"{round(float(end(values)), decimals) + 0:g}" for end in (min, max))
    return low if low == high else f"{low} to {high}"


def command_line(*words: object) -> str:
    """A pipeopt command, quoted for this system's shell."""
    parts = ["pipeopt", *map(str, words)]
    return subprocess.list2cmdline(parts) if os.name == "nt" else shlex.join(parts)


def money(amount: float, currency: str) -> str:
    """An amount with its cents, unless there are none."""
    return f"{amount:,.2f}".removesuffix(".00") + f" {currency}".rstrip()

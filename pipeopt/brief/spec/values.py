"""The kinds of value that a spec holds, each accepted in the forms that people write."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, PlainValidator

#: No length, flow, pressure or price comes near this, and sums of such numbers stay finite.
LARGEST_NUMBER = 1e15

#: A limit that is lifted, as a scenario may do.
NO_LIMIT = "none"

_SECONDS = {"min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86_400, "day": 86_400, "week": 604_800}

T = TypeVar("T")


def _number(value: Any) -> float:
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            raise ValueError(f'expected a plain number such as 12.5, not "{value}"') from None
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"expected a number, not {_shown(value)}")
    if not -LARGEST_NUMBER < value < LARGEST_NUMBER:  # type: ignore[operator]
        raise ValueError(f"expected an ordinary finite number, not {str(value)[:30]}")
    return float(value)


def _quantity(value: Any) -> float | str:
    return value if isinstance(value, str) else _number(value)


def _ceiling(value: Any) -> float | str:
    lifted = str(value).strip().lower() in (NO_LIMIT, "inf", "false")
    return NO_LIMIT if lifted else _quantity(value)


def _floor(value: Any) -> float | str:
    lifted = str(value).strip().lower() in (NO_LIMIT, "-inf", "false")
    return NO_LIMIT if lifted else _quantity(value)


def _levels(value: Any) -> float | str | dict[str, float | str]:
    if isinstance(value, Mapping):
        return {name: _quantity(level) for name, level in _keyed_by_id(value).items()}
    return _quantity(value)


def _points(value: Any) -> list[list[float | str]]:
    """A single point needs no outer brackets."""
    points = as_list(value)
    points = points if any(isinstance(each, list | tuple) for each in points) else [points]
    if not all(isinstance(each, list | tuple) and len(each) == 2 for each in points):
        raise ValueError("expected pairs of numbers, flow first, such as [[0, 100], [32, 80]]")
    return [list(map(_quantity, each)) for each in points]


def _efficiency(value: Any) -> float | list[list[float | str]]:
    def per_cent(number: Any) -> float:
        return _number(number.strip().removesuffix("%") if isinstance(number, str) else number)

    is_curve = isinstance(value, list | tuple)
    points = [[flow, per_cent(own)] for flow, own in _points(value if is_curve else [0, value])]
    shares = [float(share) for _, share in points]
    if min(shares) < 0 or not 1 < max(shares) <= 100:
        raise ValueError("an efficiency is in per cent, above 1 and at most 100, such as 72")
    return points if is_curve else shares[0]


def identifier(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise ValueError(f'expected an ID in quotes, such as "12", not {_shown(value)}')
    return str(value).strip()


def _tags(value: Any) -> str | list[str]:
    return list(map(identifier, value)) if isinstance(value, list | tuple) else identifier(value)


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a table"
    return "a list" if isinstance(value, list) else str(value).lower()


def as_list(value: Any) -> list[Any]:
    """`value` as a list, so that a single item needs no brackets."""
    many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if many else [value]


def _keyed_by_id(value: Any) -> Any:
    """TOML reads the unquoted ID `J.1` as a table inside a table: join such keys again."""
    if not isinstance(value, Mapping):
        raise ValueError('expected a table of IDs and values, such as { "7" = 35 }')
    flat = {}
    for key, item in value.items():
        if isinstance(item, Mapping):
            flat.update({f"{key}.{rest}": inner for rest, inner in _keyed_by_id(item).items()})
        else:
            flat[identifier(key)] = item
    return flat


def clock(seconds: int) -> str:
    """A time as H:MM, with seconds only where there are any."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}" + (f":{rest:02d}" if rest else "")


def seconds_of(time: str) -> int:
    """The inverse of `clock`."""
    return sum(int(part) * size for part, size in zip(time.split(":"), (3600, 60, 1), strict=False))


def _time(value: Any) -> str:
    text = value.isoformat("seconds") if isinstance(value, datetime.time) else str(value)
    text = text.strip().lower()
    if text == "peak":
        return text
    if re.fullmatch(r"\d{1,5}(:[0-5]\d){1,2}", text):
        return clock(seconds_of(text))
    if re.fullmatch(r"\d{1,5}(\.\d+)?", text):
        return clock(math.floor(float(text) * 3600 + 0.5))
    raise ValueError(
        f'expected "peak" or a time since the start of the run, such as "18:00", not "{value}"'
    )


def _duration(value: Any) -> str:
    """A time, or a number with a unit; a plain number is in hours, as in EPANET."""
    text = str(value).strip().lower()
    if found := re.fullmatch(r"(\d{1,5}(?:\.\d+)?)\s*([a-z]+)", text):
        seconds = _SECONDS.get(found[2].removesuffix("s"), 0)
        text = clock(round(float(found[1]) * seconds))
    with suppress(ValueError):
        if seconds_of(text := _time(text)) > 0:
            return text
    raise ValueError(f'expected a length of time such as "72:00" or "3 days", not "{value}"')


Number = Annotated[float, BeforeValidator(_number)]
#: A number in the network's units, or text with a unit of its own.
Quantity = Annotated[float | str, PlainValidator(_quantity)]
Ceiling = Annotated[float | str, PlainValidator(_ceiling)]
Floor = Annotated[float | str, PlainValidator(_floor)]
#: One level for all tanks, or one for each that is named.
Levels = Annotated[Any, PlainValidator(_levels)]
Curve = Annotated[Any, PlainValidator(_points)]
#: One per cent, or pairs of a flow and a per cent.
Efficiency = Annotated[Any, PlainValidator(_efficiency)]
Tags = Annotated[Any, PlainValidator(_tags)]
Duration = Annotated[str, BeforeValidator(_duration)]
Id = Annotated[str, BeforeValidator(identifier)]
Time = Annotated[str, BeforeValidator(_time)]
Many = Annotated[list[T], BeforeValidator(as_list)]
ById = Annotated[dict[str, T], BeforeValidator(_keyed_by_id)]

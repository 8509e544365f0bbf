"""Instants, as integer nanoseconds of UTC since 1970. Like POSIX time, the count skips leap seconds."""

import re
from datetime import UTC, date, datetime, timedelta

from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError

DAY_NS = 86_400 * SECOND_NS
UNIX_EPOCH_JD = 2_440_587.5
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def instant_ns(when: str | date) -> int:
    """An instant from ISO 8601 text, a datetime or a date. Without a zone it is UTC."""
    moment = _parsed(when) if isinstance(when, str) else when
    if not isinstance(moment, date):
        raise InputError(f"{when!r} is not a time. Write it like 2025-12-11T04:00:00Z.")
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    if not 1950 <= moment.year <= 2200:
        raise InputError(f"'{when}' is outside the years 1950 to 2200. Check the year.")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _UNIX_EPOCH) // timedelta(microseconds=1) * 1000


def _parsed(text: str) -> datetime:
    text = re.sub(r"\s*(UTC|GMT|Z)$", "", text.strip().upper())
    try:
        if by_day := re.fullmatch(r"(\d{4})-(\d{3})(T.*)", text):
            return datetime.fromisoformat(f"{by_day[1]}-01-01{by_day[3]}") + timedelta(days=int(by_day[2]) - 1)
        return datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        raise InputError(f"'{text}' is not a time. Write it like 2025-12-11T04:00:00Z.") from None


def as_datetime(time_ns: int) -> datetime:
    return _UNIX_EPOCH + timedelta(microseconds=time_ns // 1000)


def iso(time_ns: int, timespec: str = "seconds") -> str:
    return as_datetime(time_ns).isoformat(timespec=timespec).replace("+00:00", "Z")

"""Instants, as integer nanoseconds of UTC since 1970. Like POSIX time, the count skips leap seconds."""

from datetime import date, datetime, timedelta

from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError
from sagemu.files.dates import UNIX_EPOCH, moment_ns, parse_time_ns

DAY_NS = 86_400 * SECOND_NS
UNIX_EPOCH_JD = 2_440_587.5


def instant_ns(when: str | date) -> int:
    """An instant from text such as ISO 8601, a datetime or a date. Without a zone it is UTC."""
    if isinstance(when, str):
        return parse_time_ns(when)
    if not isinstance(when, date):
        raise InputError(f"{when!r} is not a time. Write it like 2025-12-11T04:00:00Z.")
    return moment_ns(when if isinstance(when, datetime) else datetime(when.year, when.month, when.day))


def as_datetime(time_ns: int) -> datetime:
    return UNIX_EPOCH + timedelta(microseconds=time_ns // 1000)


def iso(time_ns: int, timespec: str = "seconds") -> str:
    return as_datetime(time_ns).isoformat(timespec=timespec).replace("+00:00", "Z")

"""Wall-clock time within a night. Elapsed time is the truth; the clock may jump an hour."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from somnode.errors import InputError

DAY_S = 86_400
UNKNOWN_DATE = date(1985, 1, 1)
"""EDF's date for a recording whose date was removed."""

# Windows cannot look up local time before 1970, and such dates are placeholders anyway.
_FIRST_REAL_YEAR = 1971


@dataclass(frozen=True)
class OwnClock(tzinfo):
    """The clock change that a file's own times show, which a start carries in place of a zone.

    It has no offset from UTC, so such a start compares and prints as any without a zone.
    """

    at: datetime
    """By the clock before the change."""
    shift_s: float

    def utcoffset(self, _: datetime | None) -> None:
        return None

    def dst(self, _: datetime | None) -> None:
        return None

    def tzname(self, _: datetime | None) -> None:
        return None

    def __reduce__(self) -> tuple[type["OwnClock"], tuple[datetime, float]]:
        return OwnClock, (self.at, self.shift_s)


def with_own_clock(start: datetime | None, *others: datetime | None) -> datetime | None:
    """A start without a zone, with the clock change that another file of its night shows."""
    own = (other.tzinfo for other in others if other and isinstance(other.tzinfo, OwnClock))
    return start.replace(tzinfo=next(own, None)) if start and not start.tzinfo else start


def is_dated(start: datetime) -> bool:
    """False for a start of which only the time of day is known."""
    return start.date() != UNKNOWN_DATE


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a known time zone. "
            "Give `Context(timezone=)` a name such as Europe/Dublin."
        ) from None


def wall_clock(start: datetime, onset_s: float, timezone: str | None = None) -> datetime:
    """What the bedroom clock showed `onset_s` after `start`.

    The clock changes as it does in `timezone`, or else in the start's own zone or this computer's.
    A change that the file's own times show goes before them all.
    """
    elapsed = timedelta(seconds=onset_s)
    if isinstance(own := start.tzinfo, OwnClock):
        shown = start.replace(tzinfo=None) + elapsed
        return shown + timedelta(seconds=own.shift_s * (shown >= own.at))
    if start.year < _FIRST_REAL_YEAR:
        return start.replace(tzinfo=None) + elapsed
    zone = zone_named(timezone) if timezone else start.tzinfo
    if start.tzinfo is None:
        start = start.replace(tzinfo=zone)
    elif not timezone and not isinstance(zone, ZoneInfo):
        # A bare offset has no rules. Borrow this computer's where it kept the same time.
        zone = None if start.astimezone().utcoffset() == start.utcoffset() else zone
    return (start.astimezone(UTC) + elapsed).astimezone(zone).replace(tzinfo=None)


def elapsed_s(first: datetime | None, then: datetime | None, timezone: str | None) -> float | None:
    """The true time between two readings of the bedroom clock; None without both.

    Where the dates are unknown, it is the shorter way round the clock.
    """
    if first is None or then is None:
        return None
    if None not in (first.utcoffset(), then.utcoffset()):
        return then.timestamp() - first.timestamp()
    plain_s = (then.replace(tzinfo=None) - first.replace(tzinfo=None)).total_seconds()
    if not (is_dated(first) and is_dated(then)):
        return (plain_s + DAY_S / 2) % DAY_S - DAY_S / 2
    jump_s = (wall_clock(first, plain_s, timezone) - then.replace(tzinfo=None)).total_seconds()
    return plain_s - jump_s


def onsets_of_s(clock: time, start: datetime, length_s: float, timezone: str | None) -> list[float]:
    """When the clock showed `clock`, on each day from before a recording to after it."""
    local = wall_clock(start, 0, timezone)
    first_s = (datetime.combine(local.date(), clock) - local).total_seconds()
    found = []
    for day in range(-1, int(length_s // DAY_S) + 3):
        plain_s = first_s + day * DAY_S
        wanted = local + timedelta(seconds=plain_s)
        jump_s = (wall_clock(start, plain_s, timezone) - wanted).total_seconds()
        moved = wall_clock(start, plain_s - jump_s, timezone) == wanted
        found.append(plain_s - jump_s if moved else plain_s)
    return found

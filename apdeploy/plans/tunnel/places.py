"""Formatting places and outages in a tunnel for messages."""

from collections.abc import Sequence

from apdeploy.plans.tunnel.peaks import Peak
from apdeploy.support.wording import metres, percent
from apdeploy.track.section import Section

_MOST_POSITIONS_SHOWN = 10


def positions(positions_m: Sequence[float]) -> str:
    shown = " ".join(map(metres, positions_m[:_MOST_POSITIONS_SHOWN]))
    return shown + (" ..." if len(positions_m) > _MOST_POSITIONS_SHOWN else "")


def place(section: Section, position_m: float) -> str:
    return f"{metres(position_m)} m ({section.written(position_m)})"


def peak_in(section: Section, peak: Peak) -> str:
    down = (
        "" if peak.failed_site_m is None else f", with the site at {place(section, peak.failed_site_m)} down"
    )
    return f"{percent(peak.outage)} at {place(section, peak.position_m)}{down}"

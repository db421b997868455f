"""The tracks of a line, such as its two tubes. Each is laid out separately from the rows that apply to it."""

from collections.abc import Container, Sequence
from typing import TypeVar

from apdeploy.scenario.messages import Path, Source
from apdeploy.scenario.tunnel.rows import SiteRow, TrackRow, ZoneRow
from apdeploy.scenario.tunnel.schema import ROW_TYPES, TunnelFile
from apdeploy.support.errors import suggest

Row = TypeVar("Row", bound=TrackRow)


def without_both(file: TunnelFile) -> TunnelFile:
    """Treat a row for "both" or "all" tracks as one that names no track, unless a track has that name."""
    words = {"both", "all"} - {name.casefold() for name in file.tunnel.tracks or ()}
    return file.model_copy(
        update={
            key: [
                row.model_copy(update={"track": None}) if (row.track or "").casefold() in words else row
                for row in getattr(file, key)
            ]
            for key in ROW_TYPES
        }
    )


def track_names(file: TunnelFile, source: Source) -> list[str | None]:
    """Return the tracks in `tunnel.tracks`, or else those that the stations and sections name.

    A line with a single unnamed track gives ``[None]``.
    """
    named = {
        key: [((key, index, "track"), row.track) for index, row in enumerate(getattr(file, key)) if row.track]
        for key in ROW_TYPES
    }
    names = file.tunnel.tracks or list(
        dict.fromkeys(name for _, name in named["stations"] + named["sections"])
    )
    first_spelling = {name.casefold(): name for name in reversed(names)}
    for path, name in (each for found in named.values() for each in found):
        if not names:
            problem = (
                'no station or section has a track. List the tracks, as in tunnel.tracks = ["up", "down"].'
            )
            raise source.error(path, f"is {name!r}, but {problem}")
        if name not in first_spelling.values():
            raise source.error(path, f"there is no track {name!r}. {suggest(name, first_spelling.values())}")
    return [*names] or [None]


def on_track(key: str, rows: Sequence[Row], track: str | None) -> list[tuple[Path, Row]]:
    """Return the rows that apply to a track. A row that names no track applies to all of them."""
    return [((key, index), row) for index, row in enumerate(rows) if row.track in (None, track)]


def with_tracks_of_their_sections(file: TunnelFile, tracks: list[str], labels: Container[str]) -> TunnelFile:
    """Split section names such as "A-B (up)", as the output writes them, into a section and a track."""

    def split(row: SiteRow | ZoneRow) -> SiteRow | ZoneRow:
        for track in tracks:
            if (
                row.section
                and row.section not in labels
                and row.section.endswith(f" ({track})")
                and row.track in (None, track)
            ):
                return row.model_copy(
                    update={"section": row.section.removesuffix(f" ({track})"), "track": track}
                )
        return row

    return file.model_copy(update={key: list(map(split, getattr(file, key))) for key in ("zones", "sites")})

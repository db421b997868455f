"""Limits on what is read. Each is checked from a file's size or index, before any memory is taken."""

import zipfile
from pathlib import Path

from apdeploy.support.errors import InputError
from apdeploy.support.ownership import note_input

MOST_TABLE_MB = 200
MOST_TEXT_MB = 1000
MOST_GEODATA_MB = 10_000  # for formats that are read as a stream
MOST_EXPANDED_MB = 2000
_MOST_MEMBERS = 10_000


def check_size(path: Path, most_mb: int) -> None:
    """Refuse a file that is missing or too large.

    Every reader calls this first, so it also records the file as an input, which no command may overwrite.
    """
    try:
        if not path.is_file():
            raise InputError(f"{path}: is not a file. Check the path.")
        size_mb = path.stat().st_size / 1e6
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    note_input(path)
    if size_mb > most_mb:
        raise InputError(
            f"{path}: is {size_mb:,.0f} MB, and {most_mb:,} MB is the most. Cut it down to what is needed."
        )


def open_archive(path: Path, most_mb: int = MOST_EXPANDED_MB) -> zipfile.ZipFile:
    """Open a zip file, unless it would expand too much.

    Checking the index is enough, because Python reads no more of a member than the size that the index
    states.
    """
    check_size(path, most_mb)
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, NotImplementedError) as error:
        raise InputError(f"{path}: is a damaged archive ({error}). Save it again.") from None
    members = archive.infolist()
    if (expanded_mb := sum(member.file_size for member in members) / 1e6) > most_mb or len(
        members
    ) > _MOST_MEMBERS:
        archive.close()
        raise InputError(
            f"{path}: expands to {expanded_mb:,.0f} MB in {len(members):,} files, "
            f"and {most_mb:,} MB in {_MOST_MEMBERS:,} is the most. "
            "Cut it down to what is needed."
        )
    return archive

"""Finished runs on disk, a file each, by the key of their task."""

import json
from pathlib import Path

from apdeploy.experiment.tasks import Record
from apdeploy.support.files import replace_files

_KEYS = {"key", "seconds", "evaluations", "proven", "cut_at", "history", "values", "layouts", "details"}


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Record | None:
        """Return a stored record, or None if it is missing or damaged, so that the run is done again."""
        try:
            record = json.loads((self.folder / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return (
            record if isinstance(record, dict) and record.keys() == _KEYS and record["key"] == key else None
        )

    def put(self, key: str, record: Record) -> None:
        replace_files(self.folder, {f"{key}.json": json.dumps({"key": key} | record)})

"""Writing a command's output folder without losing any of the user's files.

A command replaces or removes only files that apdeploy recorded as its own in that folder, and never one of
its inputs. If someone has edited such a file, their version is kept beside the new one.
"""

import os
import platform
import re
import warnings
from collections.abc import Collection, Mapping
from importlib.metadata import version
from itertools import count
from pathlib import Path

from apdeploy.support.errors import InputError, InputWarning, warn
from apdeploy.support.files import as_bytes, cannot_write, check_writable, create_folder, replace_files
from apdeploy.support.ownership import (
    RECORD,
    Group,
    OwnFile,
    digest_of,
    is_an_input,
    is_edited,
    own_files,
    record_text,
)
from apdeploy.support.wording import listed

DEFAULT_PARENT = Path("results")
# Users may have their own files with these names, from releases that did not write them. Such a file is left
# alone, and does not stop the command.
_NEVER_TAKEN_OVER = ("plan.xlsx", "plan.kml")


def versions() -> dict[str, str]:
    packages = ("apdeploy", "pymoo", "numpy", "scipy", "moocore")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}


def check_destination(
    folder: Path | None, names: Collection[str], overwrite: bool, group: Group = "run", is_whole: bool = True
) -> dict[str, OwnFile]:
    """Raise `InputError` unless these files may be written, and return the files that they would replace.

    With `is_whole`, they replace all the folder's files of the same group, and not only those of the same
    names.
    """
    check_writable(folder or DEFAULT_PARENT)
    if folder is None:
        return {}
    own = own_files(folder)
    if foreign := [
        name for name in names if name not in (*own, *_NEVER_TAKEN_OVER) and os.path.lexists(folder / name)
    ]:
        raise InputError(
            f"{folder / foreign[0]}: already exists, and apdeploy replaces only files that it wrote itself. "
            f"Choose another --out, or move {listed(foreign)} away."
        )
    replaced_files = {
        name: each for name, each in own.items() if name in names or (is_whole and each.group == group)
    }
    for name in replaced_files:
        if is_an_input(folder / name):
            raise InputError(
                f"{folder / name}: is an input of this command, and would be lost. Choose another --out."
            )
    if replaced_files and not overwrite:
        raise InputError(
            f"{folder}: already holds {', '.join(replaced_files)}. Choose another --out, or add --overwrite."
            if is_whole
            else f"{folder / next(iter(replaced_files))}: already exists. Choose another --out, or add "
            "--overwrite."
        )
    return replaced_files


def _recorded(texts: Mapping[str, str | bytes], group: Group) -> dict[str, OwnFile]:
    return {name: OwnFile(group, digest_of(as_bytes(text))) for name, text in texts.items()}


def _keep_copy(path: Path) -> None:
    names = (f"{path.stem}.edited{f'-{number}' * (number > 1)}{path.suffix}" for number in count(1))
    copy = next(path.with_name(name) for name in names if not os.path.lexists(path.with_name(name)))
    copy.write_bytes(path.read_bytes())
    warnings.warn(
        f"{path} had been edited, so that version is kept as {copy.name}.", InputWarning, stacklevel=2
    )


def _keep_unrecorded(folder: Path, names: list[str]) -> None:
    """Back up files that have no recorded digest, because someone may have edited them."""
    places = (folder / f"replaced{f'-{number}' * (number > 1)}" for number in count(1))
    place = next(each for each in places if not os.path.lexists(each))
    place.mkdir()
    for name in names:
        (place / name).write_bytes((folder / name).read_bytes())
    message = (
        f"{folder} had no record of its files. In case you edited any, the replaced ones are kept in {place}."
    )
    warnings.warn(message, InputWarning, stacklevel=2)


def write_files(
    folder: Path,
    texts: Mapping[str, str | bytes],
    overwrite: bool,
    group: Group = "run",
    is_whole: bool = True,
) -> None:
    """Write files into a folder and record them, keeping a copy of any edited file that they replace.

    For `group` and `is_whole`, see `check_destination`.
    """
    taken = [name for name in _NEVER_TAKEN_OVER if name in texts and os.path.lexists(folder / name)]
    for name in set(taken) - set(own_files(folder) if taken else ()):
        warn(
            f"{folder / name} is not apdeploy's, so it is kept as it is, and does not show this plan. Move "
            "it away to get a new one."
        )
        texts = {key: content for key, content in texts.items() if key != name}
    new = _recorded(texts, group)
    if not folder.exists() and create_folder(folder, {**texts, RECORD: record_text(new)}):
        return
    replaced_files = check_destination(folder, texts, overwrite, group, is_whole)
    try:
        for name, own in replaced_files.items():
            if is_edited(folder / name, own):
                _keep_copy(folder / name)
        if unknown := [
            name
            for name, own in replaced_files.items()
            if own.digest is None
            and name != "report.html"
            and (folder / name).read_bytes() != as_bytes(texts.get(name, ""))
        ]:
            _keep_unrecorded(folder, unknown)
        kept_files = {name: own for name, own in own_files(folder).items() if name not in replaced_files}
        replace_files(folder, {RECORD: record_text(kept_files | new), **texts})
        for name in replaced_files.keys() - texts.keys():
            (folder / name).unlink()
    except OSError as error:
        raise cannot_write(folder, error) from None


def write_folder(
    texts: Mapping[str, str | bytes],
    folder: Path | None,
    name: str,
    overwrite: bool,
    parent: Path = DEFAULT_PARENT,
) -> Path:
    """Write the files to `folder`, or if that is None to a new folder in `parent` named after `name`."""
    if folder is not None:
        write_files(folder, texts, overwrite)
        return folder
    stem, texts = "-".join(re.findall(r"\w+", name)), {**texts, RECORD: record_text(_recorded(texts, "run"))}
    names = (parent / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name) and create_folder(name, texts))

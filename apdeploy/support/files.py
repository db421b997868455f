"""Writing files atomically, so that a reader never sees a partly written result."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from apdeploy.support.errors import InputError


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if held:
        signal.raise_signal(signal.SIGINT)


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _write(path: Path, content: str | bytes) -> None:
    with path.open("wb") as file:
        file.write(as_bytes(content))
        file.flush()
        os.fsync(file.fileno())


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror or error}). Choose another place.")


def check_writable(folder: Path) -> None:
    """Raise `InputError` if the folder cannot be created or written. Call this before any long work."""
    try:
        existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    except OSError as error:
        raise cannot_write(folder, error) from None
    if not existing.is_dir():
        raise InputError(f"{folder}: cannot be a folder, because {existing} is a file. Choose another place.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: there is no permission to write in {existing}. Choose another place.")


def replace_files(folder: Path, texts: Mapping[str, str | bytes]) -> None:
    """Write every file under a temporary name, and then rename them all into place, in order."""
    staged = {name: _hidden_beside(folder / name) for name in texts}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            _write(staged[name], text)
        with uninterrupted():
            for name, path in staged.items():
                path.replace(folder / name)
    except OSError as error:
        raise cannot_write(folder, error) from None
    finally:
        for path in staged.values():
            if os.path.exists(path):
                path.unlink()


def create_folder(folder: Path, texts: Mapping[str, str | bytes]) -> bool:
    """Create a folder with all its files in one step. Return False if the name is already taken."""
    staged = _hidden_beside(folder)
    try:
        staged.mkdir(parents=True)
        for name, text in texts.items():
            _write(staged / name, text)
        staged.rename(folder)
    except OSError as error:
        if os.path.lexists(folder):
            return False
        raise cannot_write(folder, error) from None
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    return True

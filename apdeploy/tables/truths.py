"""The one reader of yes and no, for tables and for the attributes of geodata."""

import re
import unicodedata
from typing import Any

from apdeploy.support.errors import InputError

_YES = ("yes", "y", "true", "t", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì", "是", "✓", "✔")
_NO = ("no", "n", "false", "f", "nein", "nee", "falsch", "non", "faux", "否")
# What OpenStreetMap writes in place of "yes" for a kind of tunnel.
_KINDS_OF_TUNNEL = ("tunnel", "building_passage", "avalanche_protector", "covered", "passage", "culvert")


def read_truth(value: Any) -> bool | None:
    """True or False from a word, a letter, 1 or 0. An empty value is None, and any other is refused."""
    if value is None or value != value:
        return None
    word = unicodedata.normalize("NFKC", str(value)).strip().casefold()
    if not word:
        return None
    if word in _YES or re.fullmatch(r"-?1([.,]0*)?", word):  # some databases store true as -1
        return True
    if word in _NO or re.fullmatch(r"0([.,]0*)?", word):
        return False
    raise InputError(f"{str(value)!r} is neither yes nor no. Write yes or no, true or false, or 1 or 0.")


def read_tunnel_flag(value: Any) -> bool | None:
    """Read a value as `read_truth` does, except that the name of a kind of tunnel also means yes."""
    return str(value).strip().casefold() in _KINDS_OF_TUNNEL or read_truth(value)

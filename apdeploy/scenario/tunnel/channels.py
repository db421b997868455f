"""Checking that a radio's channels fit its band, and assigning them to sites."""

import math
from typing import Any

from apdeploy.scenario.messages import Source
from apdeploy.scenario.tunnel.schema import Radio, TunnelFile

_WIFI_CHANNEL_MHZ = 20.0
_NARROWEST_CHANNEL_MHZ = 1.0
# The licence-exempt bands, at the widest that any region allows them.
_BANDS_MHZ = {"2.4 GHz": (2400.0, 2495.0), "5 GHz": (5150.0, 5925.0)}


def channel_notes(file: TunnelFile, source: Source) -> list[str]:
    """Reject channels that cannot fit the band.

    If that depends on a width that is not given, return a note.
    """
    radio, notes = file.radio, []
    if radio.interferers == "none":
        return [
            'With radio.interferers = "none", only the level is planned for. Nothing here shows that a '
            "channel plan exists."
        ]
    if radio.channels == 1 and radio.required_ratio_db > 0:
        notes.append(
            f"All sites share one channel, and the radio needs its signal {radio.required_ratio_db:+.3g} dB "
            "above the interference. At a handover the two sites are equally strong, so no plan with a "
            'handover can pass. Set radio.channels, or set radio.interferers = "none" to plan by level alone.'
        )
    needed, (band, room_mhz) = radio.channels * file.requirements.networks, _band(file.radio)
    what = f"{needed} channels" + ", counting both networks," * (file.requirements.networks > 1)
    width_mhz = radio.channel_width_mhz or radio.bandwidth_mhz
    if not channels_fit(file, radio.channels):
        narrowest_mhz = width_mhz or _NARROWEST_CHANNEL_MHZ
        raise source.error(
            ("radio", "channels"),
            f"{what} of {'even ' * (not width_mhz)}{narrowest_mhz:g} MHz do not fit the "
            f"{room_mhz:g} MHz of {band}, which holds {int(room_mhz // narrowest_mhz)}. Use fewer or "
            "narrower channels, or give your own allocation as radio.band_width_mhz.",
        )
    width_mhz = width_mhz or _WIFI_CHANNEL_MHZ
    if needed > 1 and needed * width_mhz > room_mhz:
        notes.append(
            f"The plan takes {what} that do not overlap, but {band} holds only {int(room_mhz // width_mhz)} "
            f"of {width_mhz:g} MHz. That needs narrower channels (radio.channel_width_mhz) or a second band."
        )
    return notes


def _band(radio: Radio) -> tuple[str, float]:
    """Return the name and the width of the radio's band. The width is infinite if the band is unknown."""
    if radio.band_width_mhz is not None:
        return "radio.band_width_mhz", radio.band_width_mhz
    for name, (low_mhz, high_mhz) in _BANDS_MHZ.items():
        if low_mhz <= radio.frequency_mhz <= high_mhz:
            return f"the {name} band", high_mhz - low_mhz
    return "", math.inf


def channels_fit(file: TunnelFile, channels: int) -> bool:
    """Return whether the channels fit.

    A second network may use another band, unless band_width_mhz is given.
    """
    radio = file.radio
    needed = channels * (file.requirements.networks if radio.band_width_mhz else 1)
    return (
        needed == 1
        or needed * (radio.channel_width_mhz or radio.bandwidth_mhz or _NARROWEST_CHANNEL_MHZ)
        <= _band(radio)[1]
    )


def site_marks(file: TunnelFile, rank: int) -> dict[str, Any]:
    """Return the network and channel columns for the site at this index in its section, where they apply."""
    networks, channels = file.requirements.networks, file.radio.channels
    turn, network = divmod(rank, networks)
    marks: dict[str, Any] = {"network": ("red", "blue")[network]} if networks > 1 else {}
    return marks | ({"channel": network * channels + turn % channels + 1} if channels > 1 else {})

"""A radio's channels: whether they fit its band, and which site gets which."""

from typing import Any

from apdeploy.scenario.messages import Source
from apdeploy.scenario.tunnel.schema import TunnelFile

_WIFI_CHANNEL_MHZ = 20.0
_NARROWEST_CHANNEL_MHZ = 1.0
# The licence-exempt bands, at the widest that any region allows them.
_BANDS_MHZ = {"2.4 GHz": (2400.0, 2495.0), "5 GHz": (5150.0, 5925.0)}


def channel_notes(file: TunnelFile, source: Source) -> list[str]:
    """Channels that cannot fit are refused. Where that depends on a width that is not given, it is a note."""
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
    needed = radio.channels * file.requirements.networks
    what = f"{needed} channels" + ", counting both networks," * (file.requirements.networks > 1)
    width_mhz = radio.channel_width_mhz or radio.bandwidth_mhz
    bands = [(name, ends) for name, ends in _BANDS_MHZ.items() if ends[0] <= radio.frequency_mhz <= ends[1]]
    if radio.band_width_mhz is not None:
        band, room_mhz = "radio.band_width_mhz", radio.band_width_mhz
    elif bands:
        band, room_mhz = f"the {bands[0][0]} band", bands[0][1][1] - bands[0][1][0]
    else:
        return notes
    narrowest_mhz = width_mhz or _NARROWEST_CHANNEL_MHZ
    if radio.channels > 1 and radio.channels * narrowest_mhz > room_mhz:
        raise source.error(
            ("radio", "channels"),
            f"{radio.channels} channels of {'even ' * (not width_mhz)}{narrowest_mhz:g} MHz do not fit the "
            f"{room_mhz:g} MHz of {band}, which holds {int(room_mhz // narrowest_mhz)}. Use fewer or "
            "narrower channels, or give your own allocation as radio.band_width_mhz.",
        )
    if radio.channels > 1 and needed * (width_mhz or _WIFI_CHANNEL_MHZ) > room_mhz:
        width_mhz = width_mhz or _WIFI_CHANNEL_MHZ
        notes.append(
            f"The plan takes {what} that do not overlap, but {band} holds only {int(room_mhz // width_mhz)} "
            f"of {width_mhz:g} MHz. That needs narrower channels (radio.channel_width_mhz) or a second band."
        )
    return notes


def site_marks(file: TunnelFile, rank: int) -> dict[str, Any]:
    """The columns that the schedule has for a section's site of this rank, beyond its place."""
    networks, channels = file.requirements.networks, file.radio.channels
    turn, network = divmod(rank, networks)
    marks: dict[str, Any] = {"network": ("red", "blue")[network]} if networks > 1 else {}
    return marks | ({"channel": network * channels + turn % channels + 1} if channels > 1 else {})

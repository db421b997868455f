"""Turning a site's keys into its equipment options, each with an antenna and a price."""

import math
from dataclasses import replace
from pathlib import Path as FilePath
from typing import Any

from apdeploy.radio.antenna import Antenna, plane_of_a_beam, plane_of_a_table
from apdeploy.scenario.mainline.hardware import AntennaKeys, EquipmentKeys
from apdeploy.scenario.mainline.masts import Option
from apdeploy.scenario.mainline.msi import read_msi
from apdeploy.scenario.mainline.schema import MainlineFile
from apdeploy.scenario.messages import Path, Source
from apdeploy.support.errors import suggest

Keys = dict[str, Any]  # a site's keys: those of the stretches around it, overridden by its own

# The keys with which a mast can override its equipment's values.
OWN_KEYS = ("tx_power_dbm", "height_m", "antenna", "azimuth_deg", "tilt_deg", "channel")
COORDINATES = ("lon", "lat", "x", "y")
_OFF_THE_BAND = 0.15


def with_patterns(file: MainlineFile, source: Source, folder: FilePath) -> MainlineFile:
    """Return a copy of the settings in which each antenna file is replaced by the pattern that it holds."""

    def inline(name: str, keys: AntennaKeys) -> AntennaKeys:
        if keys.file is None:
            return keys
        pattern = read_msi(source.named_file(("antennas", name, "file"), keys.file, folder))
        return keys.model_copy(update={"file": None, "pattern": pattern})

    return file.model_copy(
        update={"antennas": {name: inline(name, each) for name, each in file.antennas.items()}}
    )


def antenna_of(name: str, keys: AntennaKeys) -> Antenna:
    if keys.pattern is not None:
        planes_db = plane_of_a_table(keys.pattern.horizontal), plane_of_a_table(keys.pattern.vertical)
        gain_dbi, most_db = keys.pattern.gain_dbi, max(each.max() for each in planes_db)
    else:
        planes_db = (
            plane_of_a_beam(keys.horizontal_beamwidth_deg),
            plane_of_a_beam(keys.vertical_beamwidth_deg),
        )
        gain_dbi, most_db = keys.gain_dbi or 0.0, keys.front_to_back_db or 0.0
    return Antenna(name, gain_dbi, *planes_db, float(most_db), keys.splitter_loss_db)


class Catalogue:
    def __init__(self, file: MainlineFile, source: Source) -> None:
        self._file, self.no_price = file, math.nan if file.has_prices else 1.0
        self._antennas = {name: antenna_of(name, keys) for name, keys in file.antennas.items()}
        self.check({"antenna": file.radio.antenna}, ("radio",), source)
        self.check({"equipment": file.grid.equipment}, ("grid",), source)
        for name, keys in file.equipment.items():
            self.check({"antenna": keys.antenna}, ("equipment", name), source)

    def check(self, keys: Keys, path: Path, source: Source) -> None:
        """Check that the equipment, antenna and channel named in these keys are defined."""
        tables = {"antenna": "antennas", "equipment": "equipment", "upgrade_prices": "equipment"}
        for key, table in tables.items():
            names = [keys[key]] if isinstance(keys.get(key), str) else list(keys.get(key) or ())
            for name in names:
                if name not in (known := getattr(self._file, table)):
                    raise source.error((*path, key), f"there is no [{table}.{name}]. {suggest(name, known)}")
                if names.count(name) > 1:
                    raise source.error((*path, key), f"has {name!r} twice. Remove one.")
        channels = self._file.channels
        if channels and keys.get("channel") not in (None, *channels.carriers):
            raise source.error(
                (*path, "channel"), f"{keys['channel']} is not among channels.carriers. Add it there."
            )

    def with_own(self, option: Option, keys: Keys) -> Option:
        own = {key: keys[key] for key in OWN_KEYS if key in keys}
        if "antenna" in own:
            own = {"tilt_deg": self._file.antennas[own["antenna"]].tilt_deg} | own
            own["antenna"] = self._antennas[own["antenna"]]
        if "azimuth_deg" in own:
            own["azimuth_deg"] = tuple(dict.fromkeys(each % 360 for each in own["azimuth_deg"]))
        return replace(
            option,
            **own,
            coordinates={key: keys[key] for key in COORDINATES if key in keys} or option.coordinates,
        )

    def fitted(self, name: str | None, keys: Keys) -> Option:
        """Return the option of a new mast with this equipment.

        Values that it leaves out come from [radio].
        """
        radio, kit = self._file.radio, self._file.equipment[name] if name else EquipmentKeys()
        price = keys.get("price", self._file.grid.site_price)
        option = Option(
            tx_power_dbm=radio.tx_power_dbm if kit.tx_power_dbm is None else kit.tx_power_dbm,
            height_m=kit.height_m or radio.mast_height_m,
            tx_gain_dbi=(radio.tx_gain_dbi or 0.0) if kit.tx_gain_dbi is None else kit.tx_gain_dbi,
            antenna=None,
            azimuth_deg=None,
            tilt_deg=0.0,
            price=self.no_price
            if price is None and kit.price is None
            else (price or 0.0) + (kit.price or 0.0),
            equipment=name,
        )
        antenna = kit.antenna or (radio.antenna if kit.tx_gain_dbi is None else None)
        return self.with_own(self.with_own(option, {"antenna": antenna} if antenna else {}), keys)

    def upgraded(self, name: str, keys: Keys) -> Option:
        """Return the option of upgrading an existing mast. Values that the equipment leaves out are kept."""
        kit = self._file.equipment[name]
        replaced = set(kit.model_dump(exclude_none=True))
        if replaced & {"antenna", "tx_gain_dbi"}:
            replaced |= {"antenna", "tilt_deg"}
        prices = (keys.get("upgrade_prices", {}).get(name), kit.upgrade_price, kit.price, self.no_price)
        return replace(
            self.fitted(name, {key: value for key, value in keys.items() if key not in replaced}),
            price=next(each for each in prices if each is not None),
            action="upgrade",
            retire_price=keys.get("retire_price", 0.0),
        )

    def options(self, keys: Keys) -> list[Option]:
        status, names = keys.get("status"), keys.get("equipment", self._file.grid.equipment or [])
        if status == "existing":
            (name,) = keys.get("equipment") or [None]
            return [replace(self.fitted(name, keys), price=keys.get("price", 0.0), action="keep")]
        if status != "reusable":
            return [self.fitted(name, keys) for name in names or [None]]
        kept = replace(
            self.fitted(None, keys),
            price=keys.get("price", 0.0),
            action="keep",
            retire_price=keys.get("retire_price", 0.0),
        )
        return [
            kept,
            *(self.upgraded(name, keys) for name in dict.fromkeys([*names, *keys.get("upgrade_prices", ())])),
        ]

    def notes(self, options: list[Option]) -> list[str]:
        file = self._file
        used = {each.equipment for each in options}
        antennas = {each.antenna.name for each in options if each.antenna}
        notes = [
            f"No site can have the equipment {name!r}. List it in grid.equipment, or in a site's equipment."
            for name in file.equipment
            if name not in used
        ]
        for name, keys in file.antennas.items():
            measured_mhz = keys.pattern and keys.pattern.frequency_mhz
            if name not in antennas:
                notes.append(
                    f"Nothing uses the antenna {name!r}. Name it in [radio], in equipment or at a site."
                )
            elif measured_mhz and abs(measured_mhz / file.radio.frequency_mhz - 1) > _OFF_THE_BAND:
                notes.append(
                    f"The pattern of the antenna {name!r} is for {measured_mhz:g} MHz, and is used here at "
                    f"{file.radio.frequency_mhz:g} MHz."
                )
        if file.priced and not file.has_prices:
            notes.append(
                "No price is given, so keeping a mast costs 0, and building or upgrading one costs 1."
            )
        if "count" in (file.objectives or ()) and any(each.status == "reusable" for each in file.sites):
            notes.append(
                "The objective count treats a kept mast like a new one. Use cost to tell them apart."
            )
        return notes + without_effect(options, file)


def without_effect(options: list[Option], file: MainlineFile) -> list[str]:
    """Return notes about masts' keys that have no effect."""
    notes = []
    if any(each.azimuth_deg and not each.antenna for each in options):
        notes.append(
            "An azimuth has no effect on a mast with no antenna. Define one under [antennas], and name it."
        )
    if any(each.tilt_deg and not (each.antenna and each.antenna.vertical_db.any()) for each in options):
        notes.append("A tilt has no effect on a mast with no vertical pattern. Give its antenna one.")
    if file.channels is None and any(each.channel is not None for each in options):
        notes.append("A mast's channel has no effect without a [channels] table. Add one for a channel plan.")
    return notes

"""What the lines above a table's data say about it: the sampling rate, sensors and units."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

# As in "Sampling rate (Hz): 200", "fs = 2 kHz", "Rate: 2,048 Hz" or "Frequency: 1.0e+003".
_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|\b(?:fs|sfreq|srate)|^\W*(?:rate|frequency))"
    r"(?:\W*(?P<unit_before>k?hz))?[^\w\n]{1,8}"
    r"(?:(?P<grouped>[1-9]\d?[ ,.'’\xa0\u202f]\d{3})(?= ?hz)"
    r"|(?P<number>\d+(?:[.,]\d+)?e[+-]?\d{1,3}(?!\d)"
    r"|\d+(?:[.,]\d{1,2}(?!\d)|\.\d+|,\d+(?= ?k?hz))?))"
    r" ?(?P<unit_after>k?hz)?",
    re.I | re.M,
)
# Only voltages, since "g", "N" or "s" in brackets may be anything.
_VOLTAGE = re.compile(r"(?P<prefix>[mµμun]?)V|(?P<cyrillic>м|мк|)В")
_IN_BRACKETS = re.compile(r"[(\[] ?([^][()]+?) ?[)\]]$")


class DeclaredColumn(NamedTuple):
    """A column that a comment describes."""

    name: str
    sensor: str  # in lower case, such as "emg"; or empty


def stated_rate(text: str) -> float | None:
    """Find a sampling rate in titles or comments, and return it in Hz."""
    found = _RATE.search(text)
    if not found:
        return None
    if found["grouped"]:
        if "." in found["grouped"]:
            return None  # 1.000 Hz is a thousand in German, and one in English
        return float(re.sub(r"\D", "", found["grouped"]))
    rate = float(found["number"].replace(",", "."))
    unit = found["unit_before"] or found["unit_after"] or ""
    if unit.lower() == "khz":
        rate *= 1000
    return rate if 0 < rate < float("inf") else None


def declared_columns(comments: Iterable[str]) -> list[DeclaredColumn]:
    """Find the columns in a comment of JSON, such as OpenSignals writes for its devices."""
    comments = list(comments)
    lists = re.findall(r'"columns?" *: *(\[[^][{}]*\])', "".join(comments))
    try:
        names = [str(name) for names in lists for name in json.loads(names)]
    except ValueError:
        return []
    described = [column for device in _devices(comments) for column in _device_columns(device)]
    if sorted(column.name for column in described) == sorted(names):
        return described
    return [DeclaredColumn(name, "") for name in names]


def _devices(comments: list[str]) -> list[dict[str, Any]]:
    """List the devices of an OpenSignals header, in the order of their columns."""
    for line in comments:
        try:
            header = json.loads(line.lstrip("#% "))
        except (ValueError, RecursionError):
            continue
        if isinstance(header, dict):
            devices = [item for item in header.values() if isinstance(item, dict)]
            if all(isinstance(device.get("position"), int) for device in devices):
                devices.sort(key=lambda device: device["position"])
            return devices
    return []


def _device_columns(device: dict[str, Any]) -> list[DeclaredColumn]:
    """The sensors belong to the last columns. Before them are a counter and the digital ports."""
    names = device.get("column")
    sensors = device.get("sensor")
    if not (isinstance(names, list) and isinstance(sensors, list) and len(sensors) <= len(names)):
        return []
    n_other = len(names) - len(sensors)
    kinds = ["stim" if re.fullmatch(r"D[IO]|[IO]\d", str(name)) else "" for name in names[:n_other]]
    # BITalino's sensors are named after the board, as in EMGBIT and EMGBITREV.
    kinds += [re.sub(r"bit(rev)?$", "", str(sensor).lower()) for sensor in sensors]
    return [DeclaredColumn(str(name), kind) for name, kind in zip(names, kinds, strict=True)]


def stated_units(names: Sequence[str], unit_cells: Sequence[str]) -> list[str]:
    """Find each column's unit of voltage, in a row of units or in a name such as "EMG (mV)".

    The result is empty if no column has one.
    """
    units = []
    for j, name in enumerate(names):
        cell = unit_cells[j].strip(" ()[]") if j < len(unit_cells) else ""
        in_name = _IN_BRACKETS.search(name)
        stated = {_voltage(cell), _voltage(in_name[1] if in_name else "")} - {""}
        units.append(stated.pop() if len(stated) == 1 else "")
    return units if any(units) else []


def _voltage(text: str) -> str:
    """Spell a unit of voltage as V, mV, uV or nV. Anything else gives an empty string."""
    found = _VOLTAGE.fullmatch(text)
    if found is None:
        return ""
    prefix = found["prefix"] or found["cyrillic"] or ""
    return {"µ": "u", "μ": "u", "мк": "u", "м": "m"}.get(prefix, prefix) + "V"

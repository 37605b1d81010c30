"""WAV files, as the channels ``ch1``, ``ch2``, ..., in the numbers that the file stores."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import Notes
from ieml.own_data._readers._blocks import BlockTable, ColumnInfo
from ieml.own_data._readers._libraries import library_call
from ieml.own_data._readers._signals import set_timing
from ieml.own_data._readers._table import FileOptions, Table

# The type in which soundfile returns each kind of sample. Compressed samples become int16.
_TYPES = {"PCM_24": "int32", "PCM_32": "int32", "FLOAT": "float32", "DOUBLE": "float64"}


class _WavTable(BlockTable):
    format_name = "WAV"
    path: Path
    mapped: NDArray | None  # of shape (n_samples, n_channels)

    def load(self, columns: Sequence[int], start: int, stop: int) -> NDArray:
        block = self._decode(start, stop) if self.mapped is None else self.mapped[start:stop]
        return block[:, columns].T

    def _decode(self, start: int, stop: int) -> NDArray:
        import soundfile

        with soundfile.SoundFile(self.path) as sound:
            sound.seek(start)
            block = sound.read(stop - start, _TYPES.get(sound.subtype, "int16"), always_2d=True)
            # soundfile scales samples to fill their type, and centres unsigned ones on 0.
            if sound.subtype == "PCM_24":
                return block >> 8
            if sound.subtype == "PCM_U8":
                return ((block >> 8) + 128).astype(np.uint8)
            return block


def open_wav(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Open a WAV file without loading it.

    SciPy maps most files into memory, including those with 64-bit integers or thousands of
    channels, which soundfile rejects. soundfile reads the others, such as 24-bit ones, in blocks.
    """
    from scipy.io import wavfile

    notes = Notes()
    mapped = None
    with library_call(path.name, "WAV", notes):
        try:
            rate, samples = wavfile.read(path, mmap=True)
            mapped = samples if samples.ndim == 2 else samples[:, None]
            n_rows, n_channels = mapped.shape
        except ValueError:
            import soundfile

            info = soundfile.info(path)
            rate = info.samplerate
            n_rows = info.frames
            n_channels = info.channels
            if _is_cut_short(path):
                notes.warn(f"{path.name} is shorter than its header says. What it holds is read.")
    columns = [ColumnInfo(f"ch{n}") for n in range(1, n_channels + 1)]
    table = _WavTable(path.name, columns, n_rows, options, notes)
    table.path = path.absolute()
    table.mapped = mapped
    set_timing(table, rate)
    return table


def _is_cut_short(path: Path) -> bool:
    """Compare the size with that in the first bytes, since soundfile does not warn of this."""
    with path.open("rb") as file:
        head = file.read(8)
    return head.startswith(b"RIFF") and int.from_bytes(head[4:], "little") > path.stat().st_size

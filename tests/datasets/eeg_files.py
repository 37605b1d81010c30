"""Writers of EEG files in the layouts that the two data sets document."""

import edfio
import numpy as np
from scipy.io import savemat

SHIN_CHANNELS = (  # noqa: SIM905
    "F7 AFF5h F3 AFp1 AFp2 AFF6h F4 F8 AFF1h AFF2h Cz Pz FCC5h FCC3h CCP5h CCP3h T7 P7 P3 PPO1h "
    "POO1 POO2 PPO2h P4 FCC4h FCC6h CCP4h CCP6h P8 T8 VEOG HEOG"
).split()
EDF_CHANNELS = ("Fc3.", "Fc4.", "C3..", "C1..", "Cz..", "C2..", "C4..", "Cp3.", "Cp4.")
MARK = 500.0


def imagery(channels, rate, length, starts, is_left, seconds, rng):
    """A 10 Hz rhythm, (channel, time), that a hand weakens over the opposite hemisphere.

    Each task's first sample holds MARK on every channel.
    """
    digits = [int("".join(filter(str.isdigit, name)) or 0) for name in channels]
    on_left = np.array(digits) % 2 == 1
    amplitude = np.full((len(channels), length), 20.0)
    for start, left in zip(starts, is_left, strict=True):
        amplitude[on_left != left, start : start + round(seconds * rate)] = 5
    signals = amplitude * np.sin(2 * np.pi * 10 * np.arange(length) / rate)
    signals += rng.normal(scale=3, size=signals.shape)
    signals[:, [start for start in starts if start < length]] = MARK
    return signals


def shin_cells(channels=SHIN_CHANNELS, n_pairs=2, rate=200, seed=0):
    """`cnt` and `mrk` as lists of six dicts. The arithmetic ones reuse the codes, swapped."""
    rng = np.random.default_rng(seed)
    cnt, mrk = [], []
    for cell in range(6):
        arithmetic = cell % 2 == 1
        pairs = 1 if arithmetic else n_pairs
        codes = np.concatenate([rng.permutation([16, 32]) for _ in range(pairs)])
        times = 8000 + 18000 * np.arange(len(codes))
        starts, length = times * rate // 1000 - 1, (times[-1] // 1000 + 12) * rate
        x = imagery(channels, rate, length, starts, (codes == 16) != arithmetic, 10, rng).T
        cnt.append(
            {
                "clab": np.array(channels, dtype=object),
                "fs": rate,
                "title": "MA" if arithmetic else "MI",
                "x": x,
                "T": length,
                "yUnit": "uV",
            }
        )
        mrk.append(
            {
                "time": times,
                "y": np.array([codes == 16, codes == 32], dtype=float),
                "className": np.array(["condition1", "condition2"], dtype=object),
                "event": {"desc": codes[:, None]},
            }
        )
    return cnt, mrk


def write_shin(root, cnt, mrk, subject=1):
    folder = root / f"subject {subject:02}" / "with occular artifact"
    folder.mkdir(parents=True, exist_ok=True)
    for name, structs in (("cnt", cnt), ("mrk", mrk)):
        cells = np.empty((1, len(structs)), dtype=object)
        cells[0, :] = structs
        savemat(folder / f"{name}.mat", {name: cells})
    return folder


def write_edf(root, subject=1, rates=(160, 160, 160), seconds=34, rest=4.25, change=None):
    """Three runs whose tasks are left, right, right, left. `change` edits the signals in place."""
    folder = root / f"S{subject:03}"
    folder.mkdir(parents=True)
    codes, onsets = ("T1", "T2", "T2", "T1"), rest + (rest + 4) * np.arange(4)
    for run, rate in zip((4, 8, 12), rates, strict=True):
        starts, is_left = np.round(onsets * rate).astype(int), [code == "T1" for code in codes]
        rng = np.random.default_rng(run)
        signals = imagery(EDF_CHANNELS, rate, seconds * rate, starts, is_left, 4, rng).round()
        if change:
            change(signals)
        scale = {"physical_range": (-8092, 8092), "digital_range": (-8092, 8092)}
        notes = [edfio.EdfAnnotation(t, 4.0, code) for t, code in zip(onsets, codes, strict=True)]
        edfio.Edf(
            [
                edfio.EdfSignal(signal, rate, label=name, physical_dimension="uV", **scale)
                for name, signal in zip(EDF_CHANNELS, signals, strict=True)
            ],
            annotations=notes + [edfio.EdfAnnotation(t - rest, rest, "T0") for t in onsets],
        ).write(folder / f"S{subject:03}R{run:02}.edf")
    return folder

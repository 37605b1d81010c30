"""Records in putEMG's documented layout. Each gesture is a tone, so a wrong label shows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ieml.datasets._putemg import PUTEMG

RATE = 5124.07211903
NAMES = {
    0: "rest",
    1: "fist",
    2: "flexion",
    3: "extension",
    6: "index pinch",
    7: "middle pinch",
    8: "ring pinch",
    9: "little pinch",
}
MOVES = [1, 2, 3, 6, 7, 8, 9]
UNLABELLED_COUNTS = 1900


def tone(code):
    return 213.7 + 31.3 * code


def counts(code):
    """The tone's amplitude on each of the 24 channels."""
    if code <= 0:
        return np.full(24, UNLABELLED_COUNTS if code else 6.0)
    return np.roll(np.geomspace(40, 500, 8)[np.arange(24) % 8], MOVES.index(code))


def write_record(file, runs, seed=0, noise=2.0):
    """Write runs of (code, seconds), under a 50 Hz hum and an offset."""
    pytest.importorskip("tables", reason="needs the putemg extra")
    rng = np.random.default_rng(seed)
    codes = np.concatenate([np.full(round(seconds * RATE), code) for code, seconds in runs])
    time = np.arange(len(codes)) / RATE
    emg = noise * rng.standard_normal((len(codes), 24), dtype=np.float32)
    emg += (30 * np.sin(2 * np.pi * 50 * time) + 11)[:, None]
    for code in np.unique(codes):
        during = codes == code
        emg[during] += np.outer(np.sin(2 * np.pi * tone(code) * time[during]), counts(code))
    table = pd.DataFrame(
        emg.round().astype(float), time - 0.018603, [f"EMG_{n}" for n in range(1, 25)]
    )
    # The cue and the raw video label are wrong on purpose: only TRAJ_GT may be used.
    table["TRAJ_1"] = np.roll(codes, 5000).astype(float)
    table["type"] = pd.Categorical.from_codes(np.zeros(len(codes), int), ["emg_gestures"])
    table["subject"] = 3.0
    table["trajectory"] = pd.Categorical.from_codes(np.zeros(len(codes), int), ["sequential"])
    table["date_time"] = pd.Timestamp("2018-05-11 11:05:00.695")
    table["TRAJ_GT_NO_FILTER"] = codes[::-1].astype(float)
    table["VIDEO_STAMP"] = time
    table["TRAJ_GT"] = codes.astype(float)
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    table.to_hdf(file, key="data", mode="w", format="table", index=False)


def write_subject(mirror, runs_of_record, subject="03", **options):
    """Write a subject's six records, in time order, where a mirror would hold them."""
    for number, path in enumerate(PUTEMG.files(subject)):
        write_record(mirror / "putemg" / path, runs_of_record(number), number, **options)
    return mirror


def heard_code(signal, sampling_rate):
    """The code whose tone is strongest in one channel."""
    time = np.arange(len(signal)) / sampling_rate
    return max([-1, *NAMES], key=lambda c: abs(signal @ np.exp(2j * np.pi * tone(c) * time)))

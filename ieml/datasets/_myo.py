"""The evaluation set of Côté-Allard's Myo armband recordings."""

import numpy as np

from ieml.datasets._download import fetch_files
from ieml.datasets._recordings import Recordings
from ieml.datasets._source import Source

GESTURES = (
    "neutral",
    "radial deviation",
    "flexion",
    "ulnar deviation",
    "extension",
    "hand close",
    "hand open",
)
# Male15 joined the data set after the published score.
PUBLISHED_SUBJECTS = ("Female0", "Female1", *(f"Male{n}" for n in range(15)))
_ARCHIVE = (
    "https://github.com/UlysseCoteAllard/MyoArmbandDataset/archive/"
    "4de3efef85356fbf565d96a150f386d99165cfee.zip"
)


def _files(subject: str) -> list[str]:
    rounds = ("training0", "Test0", "Test1")
    return [f"EvaluationDataset/{subject}/{r}/classe_{n}.dat" for r in rounds for n in range(28)]


def _read(subject: str) -> Recordings:
    files = fetch_files(MYO, _files(subject))
    cycles, gestures = np.divmod(np.arange(len(files)), len(GESTURES))
    return MYO.recordings(
        subject,
        signals=[np.fromfile(file, "<i2").reshape(-1, 8).T.astype(np.float64) for file in files],
        labels=np.array(GESTURES)[gestures],
        groups=cycles + 1,
        held_out=cycles >= 4,
        group_unit="cycle",
        sampling_rate=200.0,
        channel_names=tuple(f"ch{n}" for n in range(1, 9)),
        unit="counts",
    )


MYO = Source(
    name="myo_armband",
    title="Myo armband EMG",
    licence="GPL-3.0",
    citation="Côté-Allard et al. (2019), IEEE Trans. Neural Syst. Rehabil. Eng. 27(4):760–771",
    size="24 MB, from a larger archive",
    subjects=(*PUBLISHED_SUBJECTS, "Male15"),
    read=_read,
    files=_files,
    url=lambda path: _ARCHIVE,
    archived=True,
)

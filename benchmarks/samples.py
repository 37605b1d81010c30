"""From samples to a class: against NumPy features with an SVM, and on a live stream."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from benchmarks.timing import Row, race
from ieml import ProjectedIEMLClassifier, Stream, save_model
from ieml.datasets import Recordings
from ieml.evaluation import Task
from ieml.signals import CausalFilter, SlidingWindows, TimeDomainFeatures

LENGTH, STEP = 50, 25  # of a recording model's windows: what `ieml fit` takes at 200 Hz
_BLOCK = 100_000  # samples, which are written to the command again and again


def numpy_features(windows: NDArray) -> NDArray:
    """The time-domain features as one would write them by hand."""
    slopes, centered = np.diff(windows), windows - windows.mean(axis=2, keepdims=True)
    sizes = np.abs(centered).mean(axis=2), np.abs(slopes).sum(axis=2)
    changes = [(x[..., 1:] * x[..., :-1] < 0).sum(axis=2) for x in (centered, slopes)]
    return np.hstack([*np.log(np.maximum(sizes, 1e-12)), *changes])


def to_class(subject: Recordings) -> Iterator[Row]:
    """Whole pipelines on windows of 200 samples."""
    task = Task.from_recordings(subject.windows(200, 50))
    (X, y, _), batch = task.training, task.testing[0]
    ours = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier()).fit(X, y)
    baseline = make_pipeline(FunctionTransformer(numpy_features), StandardScaler(), SVC(C=10)).fit(
        X, y
    )
    for amount, windows in (("1 window", batch[:1]), (f"{len(batch)} windows", batch)):
        own, theirs = race(partial(ours.predict, windows), partial(baseline.predict, windows))
        yield Row(f"Classify {amount}", own, "NumPy features and SVM", theirs)
    own, theirs = race(partial(ours[0].transform, batch), batch.sum, rounds=31)
    work = f"Compute the features of {len(batch)} windows"
    yield Row(work, own, "Reading the input once", theirs, as_cost=True)


def recording_model(subject: Recordings, **options: int) -> tuple[Pipeline, NDArray]:
    """A projected model with filters and windowing, and the held-out trials end to end."""
    training, testing = subject.select(~subject.held_out), subject.select(subject.held_out)
    recording = np.hstack(list(testing.signals)).T
    front = CausalFilter(subject.sampling_rate, (10, 95), 50), SlidingWindows(LENGTH, STEP)
    make_pipeline(*front).fit(recording)
    filtered = replace(training, signals=front[0].transform(training.signals)).windows(LENGTH)
    later = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier(**options))
    later.fit(filtered.signals, filtered.labels)
    return make_pipeline(*front, *later), recording


def live(subject: Recordings) -> Iterator[str]:
    """Table rows for `Stream`, and for the command on ten million samples."""
    model, recording = recording_model(subject)
    (took,) = race(partial(Stream(model).push, recording[:STEP]))
    yield f"| Time for `Stream.push` to take {STEP} samples and make one decision | {took} |"
    if not Path("/proc/self/status").exists():
        yield "| `ieml predict MODEL -` | not measured: needs Linux |"
        return

    with tempfile.TemporaryDirectory() as folder:
        model_file, lines, printed = (Path(folder, name) for name in ("model", "in", "out"))
        save_model(model, model_file)
        np.savetxt(lines, np.resize(recording, (_BLOCK, recording.shape[1])), "%.6g", ",")
        command = [sys.executable, "-m", "ieml", "predict", str(model_file), "-"]
        with (
            printed.open("wb") as output,
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output) as process,
        ):
            early, start = _feed(process, lines.read_bytes(), 10), time.perf_counter()
            late, seconds = _feed(process, lines.read_bytes(), 90), time.perf_counter() - start
        if printed.read_bytes().count(b"\n") - 1 != (100 * _BLOCK - LENGTH) // STEP + 1:
            raise RuntimeError("The command did not decide on every window.")
    samples_per_second = round(90 * _BLOCK / seconds, -3)
    yield f"| Samples per second that the command processes | {samples_per_second:,.0f} |"
    yield f"| The command's peak memory after one million samples | {early:.1f} MB |"
    yield f"| The command's peak memory after ten million samples | {late:.1f} MB |"


def _feed(process: subprocess.Popen, block: bytes, times: int) -> float:
    """Write a block some times; return the reader's peak memory so far, in MB."""
    assert process.stdin is not None
    process.stdin.writelines([block] * times)
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6

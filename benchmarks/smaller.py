"""What a smaller projected model saves and costs: ``python -m benchmarks.smaller``."""

from statistics import mean

from ieml import ProjectedIEMLClassifier
from ieml.datasets import DownloadError, Recordings, load_subjects
from ieml.deploy._c_export import constant_bytes
from ieml.evaluation import Task, make_tasks
from ieml.signals import TimeDomainFeatures

_SETTINGS: dict[str, dict] = {
    "Default": {},
    "`n_directions=32`": {"n_directions": 32},
    "`containers=1`": {"containers": 1},
}


def _task(subject: Recordings) -> Task:
    """The features and the split of notebook 06."""
    windows = subject.windows(50)
    return Task.from_recordings(windows, TimeDomainFeatures().fit_transform(windows.signals))


def _accuracy(options: dict, tasks: list[Task]) -> float:
    """The mean over the tasks and three seeds."""
    models = [ProjectedIEMLClassifier(seed, **options) for seed in range(3)]
    return mean(task.fit(model).score(*task.testing) for model in models for task in tasks)


def main() -> None:
    """Print the table of docs/methods/projected.md."""
    tasks = [_task(subject) for subject in load_subjects("kanoga_longterm")]
    days = [day for task in tasks for day in make_tasks(*task.training, n_splits=7)]
    print("| Setting | Constants in C | Accuracy on a held-out training day | On the test days |")
    print("| --- | --- | --- | --- |")
    for name, options in _SETTINGS.items():
        size = max(constant_bytes(task.fit(ProjectedIEMLClassifier(**options))) for task in tasks)
        within, test = _accuracy(options, days), _accuracy(options, tasks)
        print(f"| {name} | {size / 1000:.1f} KB | {within:.3f} | {test:.3f} |", flush=True)


if __name__ == "__main__":
    try:
        main()
    except DownloadError as error:
        raise SystemExit(error) from None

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


def _size(options: dict, tasks: list[Task]) -> int:
    """The bytes of constants in the C header of the largest of the tasks' models."""
    return max(constant_bytes(task.fit(ProjectedIEMLClassifier(**options))) for task in tasks)


def main() -> None:
    """Print the table of docs/methods/projected.md."""
    tasks = [_task(subject) for subject in load_subjects("kanoga_longterm")]
    days = [day for task in tasks for day in make_tasks(*task.training, n_splits=7)]
    default_size = _size({}, tasks)
    print(
        "| Setting | Size relative to the default | Accuracy on a held-out training day "
        "| Accuracy on the test days |"
    )
    print("| --- | --- | --- | --- |")
    for name, options in _SETTINGS.items():
        size = _size(options, tasks) / default_size
        on_training_days = _accuracy(options, days)
        on_test_days = _accuracy(options, tasks)
        print(f"| {name} | {size:.0%} | {on_training_days:.1%} | {on_test_days:.1%} |", flush=True)


if __name__ == "__main__":
    try:
        main()
    except DownloadError as error:
        raise SystemExit(error) from None

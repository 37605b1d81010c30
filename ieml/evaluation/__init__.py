"""Fair comparisons: grouped splits, tuned baselines, and paired statistics."""

from ieml.evaluation._baselines import TunedClassifier, make_baselines
from ieml.evaluation._compare import compare
from ieml.evaluation._mahalanobis import MahalanobisClassifier
from ieml.evaluation._splits import Task, make_tasks
from ieml.evaluation._statistics import mean_interval, paired_differences, score_table

__all__ = [
    "MahalanobisClassifier",
    "Task",
    "TunedClassifier",
    "compare",
    "make_baselines",
    "make_tasks",
    "mean_interval",
    "paired_differences",
    "score_table",
]

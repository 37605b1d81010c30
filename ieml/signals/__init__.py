"""Windows and features of biosignals shaped (trial, channel, time)."""

from ieml.signals._covariance import LogCovarianceFeatures
from ieml.signals._time_domain import TimeDomainFeatures
from ieml.signals._windows import cut_windows

__all__ = [
    "LogCovarianceFeatures",
    "TimeDomainFeatures",
    "cut_windows",
]

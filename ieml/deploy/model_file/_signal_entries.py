"""What a file holds of the steps from samples to features."""

from typing import Any

from ieml.deploy.model_file._entry import INPUT, NAMES, Entry
from ieml.signals._band_power import BandPowerFeatures
from ieml.signals._covariance import LogCovarianceFeatures
from ieml.signals._erd import ERDFeatures
from ieml.signals._filter import CausalFilter
from ieml.signals._pulse import PulseFeatures
from ieml.signals._sliding import SlidingWindows
from ieml.signals._time_domain import TimeDomainFeatures


def finish_transformer(model: Any) -> None:
    model._check_parameters()


ENTRIES = {
    "CausalFilter": Entry(
        CausalFilter,
        "sampling_rate band notch order",
        CausalFilter._design,
        INPUT,
        NAMES,
        added="notch_quality",
    ),
    "PulseFeatures": Entry(
        PulseFeatures, "sampling_rate remove_offset", finish_transformer, INPUT, added="own_peak"
    ),
    "SlidingWindows": Entry(
        SlidingWindows, "length step sampling_rate", finish_transformer, INPUT, NAMES, added="trim"
    ),
    "BandPowerFeatures": Entry(BandPowerFeatures, "sampling_rate bands", finish_transformer, INPUT),
    "TimeDomainFeatures": Entry(TimeDomainFeatures, "log remove_offset", finish_transformer, INPUT),
    "LogCovarianceFeatures": Entry(LogCovarianceFeatures, "shrinkage", finish_transformer, INPUT),
    "ERDFeatures": Entry(
        ERDFeatures,
        "sampling_rate start_time reference task bands order",
        finish_transformer,
        INPUT,
    ),
}

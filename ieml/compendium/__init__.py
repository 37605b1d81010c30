"""A notebook's results and claims. Running the notebooks, and the report, are private."""

from ieml.compendium._claims import Claim, verdict
from ieml.compendium._results import Results

__all__ = ["Claim", "Results", "verdict"]

"""The scale on which objectives are compared with each other."""

from collections.abc import Sequence

import numpy as np

from apdeploy.arrays import Floats

LEAST_OUTAGE = 1e-12  # below this, nobody can tell one link from another


def on_scale(values: Floats, objectives: Sequence[str]) -> Floats:
    """Outages in decades, since they span several. Counts and costs as they are."""
    is_outage = [name.endswith("_outage") for name in objectives]
    return np.where(is_outage, np.log10(np.maximum(values, LEAST_OUTAGE)), values)

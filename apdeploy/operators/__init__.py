"""pymoo operators that know a railway. They work in any pymoo algorithm, on any apdeploy problem."""

from apdeploy.operators.crossover import TrackCrossover
from apdeploy.operators.duplicates import QuickDuplicateElimination
from apdeploy.operators.mutation import SiteMutation
from apdeploy.operators.repair import GapRepair
from apdeploy.operators.sampling import SpreadSampling

__all__ = ["GapRepair", "QuickDuplicateElimination", "SiteMutation", "SpreadSampling", "TrackCrossover"]

"""pymoo operators for placing sites along a railway. They work in any pymoo algorithm."""

from apdeploy.operators.crossover import TrackCrossover
from apdeploy.operators.duplicates import QuickDuplicateElimination
from apdeploy.operators.grey_box import GreyBoxOperator
from apdeploy.operators.mutation import SiteMutation
from apdeploy.operators.partition import PartitionCrossover
from apdeploy.operators.repair import GapRepair
from apdeploy.operators.ruin_recreate import RuinAndRecreate
from apdeploy.operators.sampling import SpreadSampling
from apdeploy.operators.spacing import Respacing, WorstCellMutation

__all__ = [
    "GapRepair",
    "GreyBoxOperator",
    "PartitionCrossover",
    "QuickDuplicateElimination",
    "Respacing",
    "RuinAndRecreate",
    "SiteMutation",
    "SpreadSampling",
    "TrackCrossover",
    "WorstCellMutation",
]

"""Models of path loss, behind one Protocol and one registry."""

from apdeploy.propagation.model import Paths, PropagationModel, Validity
from apdeploy.propagation.registry import get_model, model_names, register_model

__all__ = ["Paths", "PropagationModel", "Validity", "get_model", "model_names", "register_model"]

"""Model declarations, and all that follows from one."""

from measlecast.models._catalogue import built_in
from measlecast.models._declaration import Model, Transition
from measlecast.models._errors import ModelError
from measlecast.models._quantities import Quantity

__all__ = ["Model", "ModelError", "Quantity", "Transition", "built_in"]

"""The built-in models, by name."""

from measlecast.models._age_sir import age_sir
from measlecast.models._declaration import Model
from measlecast.models._errors import ModelError
from measlecast.models._seirvd import SEIRVD
from measlecast.models._vital_sir import VITAL_SIR

NAMES = ("seirvd", "age-sir", "vital-sir")


def built_in(name: str, *, contacts: bool = False) -> Model:
    """`contacts` gives age-sir a contact matrix, and means nothing to a model with one group."""
    if name not in NAMES:
        raise ModelError(f"There is no model {name!r}. Choose from: {', '.join(NAMES)}.")
    return age_sir(contacts=contacts) if name == "age-sir" else SEIRVD if name == "seirvd" else VITAL_SIR

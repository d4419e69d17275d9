"""A model as data: compartments, parameters, and transitions with rates."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

from measlecast.models._errors import ModelError
from measlecast.models._quantities import Quantity


@dataclass(frozen=True)
class Transition:
    """People per unit of time. A source of None is a birth, and a target of None leaves the population.

    `counts` names the tally that the flow adds to: "cases" or "deaths" meet the data. By default new
    infections are the cases, and flows into a dead compartment are the deaths.
    """

    source: str | None
    target: str | None
    rate: str
    counts: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """Everything else follows from this. A faulty declaration raises ModelError.

    Rates use the compartments, the parameters and N, the number alive. `parameters` gives each one's
    value in a fit, per day, as a formula in the fitted quantities and the population's figures.
    `quantities` adds to the standard ones or replaces them. Setting the `vaccination` parameters to zero
    switches vaccination off. With `groups`, a name such as "S[1]" belongs to the second age group.
    `formulas` are named steps for `parameters` and `initial`; a one-group model needs neither.
    """

    name: str
    compartments: Sequence[str]
    infected: Sequence[str]
    transitions: Sequence[Transition]
    parameters: Mapping[str, str]
    quantities: Sequence[Quantity] = ()
    vaccination: Sequence[str] = ()
    dead: Sequence[str] = ()
    groups: Sequence[str] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    initial: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        from measlecast.models._checks import check_declaration

        for name in (
            "compartments",
            "infected",
            "transitions",
            "quantities",
            "vaccination",
            "dead",
            "groups",
        ):
            value = getattr(self, name)
            if not isinstance(value, list | tuple):
                raise ModelError(f"{name} must be a list, not {value!r}.")
            object.__setattr__(self, name, tuple(value))
        for name in ("parameters", "formulas", "initial"):
            value = getattr(self, name)
            if not isinstance(value, Mapping):
                raise ModelError(f'{name} must map each name to a formula, as in {{"recovery": "1 / 4"}}.')
            object.__setattr__(self, name, {key: str(formula) for key, formula in value.items()})
        check_declaration(self)

    def to_json(self) -> str:
        """Saved to a file, this text can stand wherever a model's name can."""
        return self._text

    @classmethod
    def from_json(cls, text: str) -> "Model":
        try:
            fields = json.loads(text)
            fields["transitions"] = [Transition(**entry) for entry in fields["transitions"]]
            fields["quantities"] = [Quantity(**entry) for entry in fields.get("quantities", ())]
            return cls(**fields)
        except (json.JSONDecodeError, KeyError, TypeError, RecursionError) as error:
            raise ModelError(f"not a saved model ({error}). Write one with Model.to_json().") from None

    @cached_property
    def _text(self) -> str:
        return json.dumps(asdict(self), indent=1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

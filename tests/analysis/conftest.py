import numpy as np
import pytest

from measlecast.models import Model, Transition


def declare(name, infected, flows, vaccination=()):
    """A model with constant births into its first compartment, and one death rate."""
    moves = [Transition(*flow) for flow in flows]
    compartments = list(dict.fromkeys(end for move in moves for end in (move.source, move.target) if end))
    moves += [Transition(compartment, None, f"mu * {compartment}") for compartment in compartments]
    words = {word.strip("()") for move in moves for word in move.rate.split()}
    parameters = sorted(word for word in words if word.isalpha() and word.islower())
    return Model(
        name=name,
        compartments=compartments,
        infected=infected,
        transitions=moves,
        parameters=dict.fromkeys(parameters, "1"),
        vaccination=vaccination,
    )


@pytest.fixture(scope="session")
def own():
    """Declarations such as users write."""
    births, recovery = (None, "S", "b"), ("I", "R", "gamma * I")
    infection = ("S", "I", "beta * S * I / N")
    stages = [("E1", "E2", "alpha * E1"), ("E2", "I", "alpha * E2"), recovery]
    doses = [(None, "S", "(1 - p) * b"), (None, "R", "p * b")]
    leak = [("S", "V", "q * S"), ("V", "S", "omega * V"), ("V", "I", "leak * beta * V * I / N")]
    models = [
        declare("two-stage", ["E1", "E2", "I"], [*doses, ("S", "E1", "beta * S * I"), *stages], ["p"]),
        declare("maternal", ["I"], [(None, "M", "b"), ("M", "S", "omega * M"), infection, recovery]),
        declare("waning", ["I"], [births, ("S", "I", "beta * S * I"), recovery, ("R", "S", "omega * R")]),
        declare("leaky", ["I"], [births, infection, ("I", "S", "gamma * I"), *leak], ["q"]),
        declare("saturating", ["I"], [births, ("S", "I", "beta * S * I / (1 + a * I)"), recovery]),
        declare("treated", ["I"], [births, infection, ("I", "R", "gamma * I / (1 + a * I)")]),
        declare("growing", ["I"], [(None, "S", "b * N"), infection, recovery]),
    ]
    return {model.name: model for model in models}


@pytest.fixture(scope="session")
def contacts():
    """Mexico's daily contacts, which are not symmetric."""
    return np.array(
        [
            [2.58, 1.35, 0.83, 7.80],
            [1.57, 6.31, 1.63, 7.84],
            [0.58, 2.58, 9.81, 8.07],
            [0.65, 0.74, 1.05, 11.80],
        ]
    )

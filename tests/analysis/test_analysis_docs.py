import re
from pathlib import Path

import pytest
from pytest import approx

import measlecast

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.mark.parametrize("page", ["analysis", "seirvd", "age-sir", "vital-sir"])
def test_the_example_file_serves_both_commands(page, tmp_path):
    (example,) = re.findall(r"```toml\n(.*?)```", (DOCS / f"{page}.md").read_text(encoding="utf-8"), re.S)
    (tmp_path / "example.toml").write_text(example)
    assert measlecast.analyze(tmp_path / "example.toml").equilibria["stable"].sum() == 1
    assert measlecast.simulate(tmp_path / "example.toml").filter(like="cases").iloc[-1].sum() > 0


def test_the_documented_endemic_force_of_infection():
    alpha, gamma, delta, q, nu, sigma, mu, beta = 0.1, 0.071, 0.002, 0.744, 0.992, 0.008, 0.013, 20
    analysis = measlecast.analyze("seirvd", {"transmission": beta}, preset="published")
    k = q + mu - q * sigma / (sigma + nu + mu)
    force = k * (analysis.rv - 1) / (1 - alpha * delta / ((alpha + mu) * (gamma + delta + mu)))
    assert analysis.equilibria.loc["1", "S"] == approx(21960 / (k + force))

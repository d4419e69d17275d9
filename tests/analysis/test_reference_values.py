import numpy as np
import pytest
from pytest import approx

import measlecast

SEIRVD = [
    (0.6, 0.744, 0.1068577, 29236.17, 21472.57, 1638522.03, 1239.0, 37.13),
    (0.9, 0.744, 0.1602866, 29236.17, 21472.57, 1638522.03, 1543.4, 41.73),
    (0.6, 0.95, 0.0840017, 22982.79, 21553.46, 1644694.52, 1122.1, 35.55),
    (0.9, 0.95, 0.1260026, 22982.79, 21553.46, 1644694.52, 1357.5, 39.24),
]
AGE_SIR = [
    ("A", [0.381202, 0.435513, 0.413986, 0.397950], 1, [0, 0, 0, 0]),
    ("B", [0.381202, 0.435513, 2.48391, 6.36720], 4, [0, 0, 20.0138, 7.81686]),
    ("C", [3.81202, 8.71026, 16.5594, 39.7950], 16, [116.591, 5.19910, 1.82308, 1.12253]),
    ("D", [3.04961, 0.174205, 0.165594, 0.159180], 2, [106.225, 0, 0, 0]),
    ("E", [3.04961, 1.74205, 0.165594, 0.159180], 3, [106.225, 0, 0, 0]),
]


@pytest.mark.parametrize(("beta", "q", "rv", "s", "v", "r", "infectious", "deaths"), SEIRVD)
def test_seirvd(beta, q, rv, s, v, r, infectious, deaths):
    parameters = {"transmission": beta, "vaccination": q}
    result = measlecast.analyze("seirvd", parameters, preset="published").to_dict()
    free, endemic = result["equilibria"]
    assert result["rv"] == approx(rv, abs=5e-8)
    assert free["state"] == approx({"S": s, "E": 0, "I": 0, "R": r, "V": v, "D": 0}, abs=0.005)
    assert (free["stable"], endemic["feasible"], endemic["stable"]) == (True, False, False)
    assert len(free["eigenvalues"]) == 5
    assert result["invariant_region"]["total"] == approx(21960 / 0.013)
    end = measlecast.simulate("seirvd", parameters, preset="published").loc[12]
    assert [end["I"], end["D"], end["cumulative_deaths"]] == approx([infectious, deaths, deaths], rel=1e-3)


@pytest.mark.parametrize(("case", "by_group", "feasible", "infected"), AGE_SIR)
def test_age_sir(case, by_group, feasible, infected):
    result = measlecast.analyze("age-sir", preset=case).to_dict()
    assert result["rv_by_group"] == approx(by_group, rel=5e-6)
    assert result["rv"] == approx(max(by_group), rel=5e-6)
    assert result["rv_product"] == approx(np.prod(by_group), rel=1e-5)
    assert [point["pattern"] for point in result["equilibria"]] == [f"{index:04b}" for index in range(16)]
    assert sum(point["feasible"] for point in result["equilibria"]) == feasible
    (stable,) = (point for point in result["equilibria"] if point["stable"])
    assert stable["state"]["I"] == approx(infected, rel=5e-6)
    assert stable["pattern"] == result["globally_stable"] == "".join(str(int(i > 0)) for i in infected)


def test_the_first_routh_hurwitz_coefficient_and_the_group_bounds():
    result = measlecast.analyze("age-sir", preset="D").to_dict()
    point = result["equilibria"][0b1000]
    (factor,) = (f for f in point["routh_hurwitz"]["factors"] if f["compartments"] == ["S[0]", "I[0]"])
    assert factor["coefficients"][0] == approx((3e-4 + 1 / 260) * 3.04961, rel=5e-6)
    inflows = [400, *(np.array(point["state"]["S"][:3]) / 260)]
    assert result["invariant_region"]["by_group"] == approx(inflows / np.array([3e-4, 2e-4, 2e-4, 4e-4]))


def test_vital_sir():
    analysis = measlecast.analyze("vital-sir", preset="reference")
    endemic = analysis.equilibria.loc["1"]
    assert analysis.r0 == analysis.rv == approx(18.1818, rel=5e-6)
    assert list(endemic[["S", "I", "R"]]) == approx([110, 171.818, 1718.18], rel=5e-6)
    trace, determinant = 0.01 * analysis.r0, 0.01 * 0.11 * (analysis.r0 - 1)
    assert endemic["period"] == approx(2 * np.pi / np.sqrt(determinant - trace**2 / 4))


def test_reproduce_sets_our_numbers_beside_the_published_ones(tmp_path, open_page):
    table = measlecast.reproduce(out=tmp_path / "run").set_index("result")
    first = table.loc["Infectious at 12 months, β 0.6, q 0.744"]
    assert (first["published"], first["ours"], first["agrees"]) == ("just over 1,600", "1,239.0", False)
    assert table.loc["Order when β or q alone changes", "agrees"]
    (third_group,) = table.loc[table["published"] == "16,678.03", "ours"]
    assert float(third_group.replace(",", "")) == approx(16678.03, rel=1e-6)
    assert (table["agrees"] == (table["why"] == "")).all()
    assert (tmp_path / "run" / "comparison.csv").is_file()
    page = open_page(tmp_path / "run" / "report.html", width=390)
    assert page.locator("figure").count() == 3
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

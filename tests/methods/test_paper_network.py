"""The paper's methods with existing stores, plots, spacing, investments and correlation."""

import math

import pytest

import drbp
from benchmarks.soundness.families.nearest_network import Network, random_network
from tests.by_hand import line_study

EXACT_WITH_ROOM = ("sdp", "cop", "milp-cut")


def network_of(seed):
    study = random_network(seed, places=(2, 3), replies=(0, 0), network=True)
    return Network(study.replace(ties="pessimistic"))


@pytest.mark.parametrize(("seed", "method"), list(zip((4, 6, 12), EXACT_WITH_ROOM, strict=True)))
def test_the_best_allowed_plan_is_found(seed, method):
    network = network_of(seed)
    values = {plan: network.value(plan) for plan in network.plans()}
    result = drbp.solve(network.study, method=method)
    assert values[result.open] == pytest.approx(max(values.values()), abs=1e-2)
    assert result.profit == pytest.approx(values[result.open], abs=1e-2)


@pytest.mark.parametrize("method", [*EXACT_WITH_ROOM, "ia-cop", "discrete", "ts-bp"])
def test_every_method_keeps_the_rules_and_pays_the_costs(method):
    """East loses 20, but closing it costs 30. West repays 80 over 4 periods."""
    study = line_study(
        East_role="existing", East_opening_cost=120, East_closing_cost=30, West_investment=80
    ).replace(gamma1=0, years=1, periods_per_year=4, discount_rate=0)
    options = {"method": method, "draws": 20 * (method == "discrete")}
    for changes, plan, profit in [
        ({}, ("East", "West"), 100),
        ({"min_spacing": 11}, ("West",), 90),
        ({"min_spacing": 11, "max_closures": 0}, ("East",), -20),
        ({"investment_budget": 79}, ("East",), -20),
    ]:
        result = drbp.solve(study.replace(**changes), **options)
        assert (result.open, result.profit) == (plan, pytest.approx(profit, abs=0.05))


def test_correlation_widens_the_worst_case():
    result = drbp.solve(line_study(gamma1=1, gamma2=1, correlation=0.5), method="sdp")
    deviation = math.sqrt(20**2 + 10**2 + 2 * 0.5 * 20 * 10)
    assert result.profit == pytest.approx(2 * (150 - deviation) - 120, abs=0.05)


@pytest.mark.parametrize(("role", "advice"), [("candidate", "open nothing"), ("existing", "close")])
def test_a_search_cut_short_is_no_advice(role, advice):
    result = drbp.solve(line_study(East_role=role), method="sdp", stop=lambda: True)
    assert result.open == ()
    assert f"not advice to {advice}" in result.warnings[0]


def test_a_reply_is_refused_by_name():
    with pytest.raises(drbp.InputError, match="rival_openings"):
        drbp.solve(line_study(rival_openings=1), method="sdp")

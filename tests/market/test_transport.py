import numpy as np
import pytest
from scipy.optimize import linprog

from drbp.market.customers.nearest._transport import ship, ship_many


@pytest.mark.parametrize("seed", range(40))
def test_flows_and_prices_are_optimal_from_any_start(seed):
    rng = np.random.default_rng(seed)
    stores, places = rng.integers(1, 7), rng.integers(1, 25)
    cost = rng.integers(0, rng.choice([4, 1000]), (stores + 1, places))
    demand = rng.integers(0, 9, places) * rng.choice([1, 0.37])
    capacity = rng.integers(0, 3 * places // stores + 2, stores).astype(float)
    start = np.append(rng.integers(0, 50, stores), 0) if seed % 2 else None

    shipment = ship(cost, demand, capacity, start)
    room = np.repeat(np.eye(stores + 1), places, axis=1)[:-1]
    least = linprog(cost.ravel(), room, capacity, np.tile(np.eye(places), stores + 1), demand).fun
    assert shipment.flow.min() >= 0
    assert shipment.prices.min() == 0
    assert shipment.flow.sum(axis=0) == pytest.approx(demand)
    assert (shipment.flow[:-1].sum(axis=1) <= capacity + 1e-9).all()
    assert np.vdot(cost, shipment.flow) == pytest.approx(least)
    paid = (cost + shipment.prices[:, None]).min(axis=0)
    assert paid @ demand - shipment.prices[:-1] @ capacity == pytest.approx(least)


@pytest.mark.parametrize("costs", [1, 200])
def test_reused_bases_give_each_scenario_its_own_optimum(costs):
    rng = np.random.default_rng(costs)
    cost = rng.integers(0, 100, (4, 6)) + rng.integers(0, 12, (costs, 4, 6))
    demands, capacity = rng.uniform(0, 10, (200, 6)), np.array([8.0, 9, 10])
    totals, batches = np.full(200, np.nan), list(ship_many(cost, demands, capacity))
    for batch in batches:
        arcs = cost[batch.scenarios[:, None] % costs, batch.rows, batch.places]
        totals[batch.scenarios] = (arcs * batch.amounts).sum(axis=1)
    alone = [
        np.vdot(cost[n % costs], ship(cost[n % costs], demands[n], capacity).flow)
        for n in range(200)
    ]
    assert totals == pytest.approx(alone)
    assert len(batches) < 150

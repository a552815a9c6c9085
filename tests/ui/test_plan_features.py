"""The Plan page beyond nearest-store customers and a rival that stands still."""

import json

import numpy as np
import pandas as pd
import pytest

from drbp.geography import roads
from drbp.study import Study
from drbp.ui._roads import source_label
from drbp.ui.plan._customers import with_decay_form
from tests.geography.roads.extracts import SQUARE, study_at, write_extract
from tests.ui.plan_page import find, open_tab, opened, settled, words


def street(rows, **settings):
    """Each row has an id, a position along one street, a role, a cost and a known demand."""
    table = pd.DataFrame(rows, columns=["id", "x", "role", "opening_cost", "demand_mean"])
    ours = table["role"].isin(["candidate", "existing"])
    table = table.assign(y=0.0, margin=np.where(ours, 1.0, np.nan), demand_sd=0 * table.demand_mean)
    return Study(locations=table, **settings)


def one_town(**settings):
    """With decay d the store gets 1 / (1 + 2^-d) of 100, as the rival is twice as far."""
    rows = [("town", 0, "", None, 100), ("ours", 1, "candidate", 10, None)]
    return street([*rows, ("rival", 2, "competitor", None, None)], **settings)


def figures(page):
    return {metric.label: metric.value for metric in settled(page).metric}


def test_a_plain_study_shows_none_of_it(local_work):
    page = opened(local_work, one_town())
    assert [tab.label for tab in page.tabs] == [
        *("Stores", "Worst case", "Why these sites", "How many stores")
    ]
    assert len(page.metric) == 4 and not page.toggle and not page.get("imgs")


def test_customers_who_share_their_trade(local_work):
    page = opened(local_work, one_town(min_distance=0.5))
    find(page.selectbox, "Method").set_value("sdp").run()
    page.radio[0].set_value("huff")
    assert figures(page)["Guaranteed average profit"] == "70"
    assert find(page.selectbox, "Method").options == ["auto: the true optimum"]

    find(page.slider, "Give or take").set_value(1.0)
    assert figures(page)["Guaranteed average profit"] == "56.67"
    assert local_work.load(1)[0].decay == (1.0, 3.0)
    assert "twice as far draws 12% to 50% as much" in words(page)

    # The first area goes to both sides, or the rival would count as a store of size 1.
    find(page.number_input, "your stores").set_value(1000.0)
    assert figures(page)["Market share"] == "80.0%"
    find(page.number_input, "rival's stores").set_value(4000.0)
    assert figures(page)["Market share"] == "50.0%"


def test_a_change_of_form_keeps_the_fading_at_a_typical_trip():
    study = with_decay_form(one_town(customers="huff", decay=(1.5, 4.5)), "exponential")
    assert study.decay == pytest.approx((1.0, 3.0))
    assert with_decay_form(study, "power").decay == pytest.approx((1.5, 4.5))


def test_the_reply_and_what_it_costs_either_way(local_work):
    """With "east" the chain wins 160 until the rival takes "west"; "west" keeps 100 either way."""
    rows = [
        ("a", 0, "", None, 100),
        ("b", 10, "", None, 60),
        ("rival", 17, "competitor", None, None),
    ]
    rows += [("west", 1, "candidate", 0, None), ("east", 8, "candidate", 0, None)]
    page = opened(local_work, street(rows, max_stores=1))
    find(page.slider, "in reply").set_value(1)
    assert figures(page)["Guaranteed average profit"] == "100"
    said = words(open_tab(page, "Worst case"))
    assert page.header[0].value.endswith("west")
    assert "Ignoring the reply costs 40 " in said and "Guarding against the reply costs 60 " in said
    assert "The rival replies" in page.get("plotly_chart")[0].proto.spec


def test_a_network_leads_with_its_gain_and_explains_each_move(local_work):
    """Today "old" sells 100 for 30 and "idle" nothing for 20. "new" takes 60 from the rival."""
    rows = [
        ("a", 0, "", None, 100),
        ("b", 10, "", None, 60),
        ("rival", 13, "competitor", None, None),
    ]
    rows += [("old", 0, "existing", 30, None), ("idle", -9, "existing", 20, None)]
    study = street([*rows, ("new", 10, "candidate", 10, None)], max_distance=5)
    investment = np.where(study.locations["id"] == "new", 100.0, np.nan)
    study = study.replace(
        locations=study.locations.assign(investment=investment), years=10, periods_per_year=1
    )
    page = opened(local_work, study)
    assert page.header[0].value == "Open new; close idle"
    assert (page.metric[0].label, page.metric[0].value) == ("Gain over today", "\\+60")
    assert page.dataframe[0].value.set_index("name")["fate"].to_dict() == {
        "old": "Kept",
        "idle": "Closed",
    }

    money, order = (table.value for table in open_tab(page, "Payback").dataframe)
    assert money["npv"].tolist() == [400, 200] and money["payback"].tolist() == ["2.0 years", "–"]
    assert order["action"].tolist() == ["Open new", "Close idle"]

    find(open_tab(page, "Why these sites").selectbox, "Ask about").set_value("idle")
    assert "Forcing idle open costs 20 " in words(settled(page))
    find(page.slider, "Most stores to close").set_value(0)
    assert figures(page)["Gain over today"] == "\\+40"


def test_an_unbelievable_plan_comes_with_a_fix_to_accept(local_work):
    locations = pd.DataFrame(
        {
            "id": ["city", "rival"],
            "lat": [40.0, 40.03],
            "lon": [-83.0, -83.0],
            "role": ["candidate", "competitor"],
            "opening_cost": [10, None],
            "margin": [1, None],
            "population": [900_000, None],
            "demand_mean": [1000, None],
            "demand_sd": [100, None],
        }
    )
    page = opened(local_work, Study(locations=locations))
    assert figures(page)["Market share"] == "100.0%" and page.warning
    next(button for button in page.button if "doubt" in (button.key or "")).click()
    assert figures(page)["Market share"] == "50.0%" and not page.warning


def test_a_study_with_roads_offers_drive_time_areas(local_work, tmp_path):
    network, key = roads.read_roads(write_extract(tmp_path / "x.osm.pbf", SQUARE)), "a" * 16
    (tmp_path / "work-roads").mkdir()
    network.save(tmp_path / "work-roads" / f"{key}.npz")
    study = study_at(a=(0, 0), b=(4, 0))
    study = study.replace(
        locations=study.locations.assign(margin=1, opening_cost=0, demand_mean=9, demand_sd=1),
        distances=roads.distances(study, network).table,
        sources={"distances": source_label("x.osm.pbf", key)},
    )
    page = opened(local_work, study)
    find(page.toggle, "Drive-time").set_value(True)
    drawn = json.loads(settled(page).get("component_instance")[0].proto.special_args[0].bytes)
    assert [area["label"] for area in drawn["areas"] if area["rings"]] == [
        f"Within {minutes} min" for minutes in (5, 10, 15)
    ]
    assert drawn["roads"]

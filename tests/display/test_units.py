import math
from xml.etree import ElementTree

import pytest

from drbp.display import Units, decay_meaning, decay_picture
from tests.awkward import awkward_study


@pytest.mark.parametrize(
    ("currency", "text"),
    [("$", "-$1,234"), ("R$", "-R$1,234"), ("€", "-€1,234"), ("CHF", "-1,234 CHF"), ("", "-1,234")],
)
def test_a_symbol_leads_and_a_code_follows(currency, text):
    assert Units(currency).money(-1234.2) == text


def test_figures_carry_what_the_study_says_and_no_more():
    units = Units("$", "week", "min")
    assert units.money_per_period(50, signed=True) == "+$50 per week"
    assert units.money_per_period(math.nan) == "–"
    assert (units.demand(1200), units.distance(7.5)) == ("1,200 per week", "7.5 min")
    assert units.heading("Profit", "money") == "Profit ($ per week)"
    assert units.heading("Investment", "one_off") == "Investment ($)"
    assert (Units().money_per_period(50), Units().heading("Profit", "money")) == ("50", "Profit")


def test_straight_lines_on_the_globe_are_in_kilometres():
    assert Units.of(awkward_study()).distance(3) == "3 km"


def test_exponential_decay_is_put_in_the_study_s_own_unit():
    locations = awkward_study().locations.assign(lat=None, lon=None, x=range(6), y=0)
    study = awkward_study(
        locations=locations, decay_form="exponential", decay=0.2, distance_unit="<min>"
    )
    assert decay_meaning(study) == "A store 5 <min> further draws 37% as much."
    assert "<min> further" in ElementTree.fromstring(decay_picture(study)).itertext()

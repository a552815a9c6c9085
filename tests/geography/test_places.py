"""Places with a name and no coordinates are looked up, and doubtful names are never guessed."""

import numpy as np
import pytest

from drbp.geography._places import look_up
from tests.reading.tables import read, refusal

ALONE = {"demand": None, "distances": None}
NOWHERE = np.zeros((0, 2))


def test_a_list_of_towns_is_placed_and_says_so():
    text = (
        "City,State,Population\nPortland,Maine,66000\nPortland,OR,650000\nSaint Louis,MO,300000\n"
    )
    study = read(locations=text, **ALONE)
    assert list(study.locations["id"]) == ["Portland, Maine", "Portland, OR", "Saint Louis"]
    assert list(study.locations["lon"]) == pytest.approx([-70.26, -122.68, -90.2], abs=0.05)
    assert "GeoNames" in study.warnings[-1]


def test_an_ambiguous_name_is_put_to_the_user():
    text = "city,population\nSpokane,1\nPortland,1\nBoise,1\n"
    message = refusal(locations=text, **ALONE)
    assert "row 3" in message and "Portland, Oregon" in message and "Portland, Maine" in message
    draft = read(locations=text, draft=True, **ALONE)
    assert list(draft.locations["lat"].isna()) == [False, True, False]


def test_a_famous_namesake_far_from_the_rest_is_not_taken():
    texas = np.array([[32.8, -96.8], [33.2, -97.1], [32.3, -95.3], [33.6, -96.6]])
    match = look_up({"p": "Paris"}, texas)["p"]
    assert (match.town, match.options[0].area) == (None, "Texas")


@pytest.mark.parametrize(
    "text, name",
    [
        ("München", "Munich"),
        ("new york", "New York City"),
        ("Dublin OH", "Dublin"),
        ("Frankfurt (Oder)", "Frankfurt (Oder)"),
    ],
)
def test_other_spellings(text, name):
    assert look_up({"p": text}, NOWHERE)["p"].town.name == name


@pytest.mark.parametrize("text, first", [("Dallas/Ft. Worth", "Dallas"), ("Idaho", "Boise")])
def test_a_near_match_is_only_offered(text, first):
    match = look_up({"p": text}, NOWHERE)["p"]
    assert (match.town, match.exact, match.options[0].name) == (None, False, first)


def test_an_unknown_name_is_an_error():
    message = refusal(locations="id,lat,lon,role\nStore 5,,,candidate\n", **ALONE)
    assert "locations.csv, row 2: lat and lon are blank for 'Store 5'" in message


def test_a_states_small_towns_are_not_sent_to_their_namesakes():
    iowa = ["Ames", "Ankeny", "Waukee", "Pella", "Oskaloosa", "Decorah", "Cedar Rapids", "Dubuque"]
    iowa += ["Ottumwa", "Fort Dodge", "Marshalltown", "Storm Lake", "Madrid", "Tipton", "Wapello"]
    # Bristow and Kirkland have namesakes elsewhere, and are too small to be listed in Iowa.
    doubtful = ["Denver", "Bristow", "Kirkland"]
    matches = look_up({name: name for name in [*iowa, *doubtful, "Omaha"]}, NOWHERE)
    assert {match.town.area for match in matches.values() if match.town} <= {"Iowa", "Nebraska"}
    assert all(matches[name].town for name in [*iowa, "Omaha"] if name != "Madrid")
    assert matches["Madrid"].options[0].area == matches["Denver"].options[0].area == "Iowa"
    assert (matches["Bristow"].town, matches["Kirkland"].town) == (None, None)


def test_the_stores_are_evidence_and_a_stated_state_settles_it():
    stores = np.array([[41.6, -93.6], [42.0, -91.7], [42.5, -92.3]])
    match = look_up({"a": "Denver", "b": "Ames"}, stores)["a"]
    assert (match.town, match.options[0].area) == (None, "Iowa")
    assert look_up({"a": "Denver, IA"}, stores)["a"].town.area == "Iowa"


def test_a_state_is_still_evident_when_many_of_its_villages_are_unlisted():
    towns = ["Ames", "Ankeny", "Waukee", "Pella", "Decorah", "Dubuque", "Ottumwa", "Fort Dodge"]
    strays = ["Bristow", "Kirkland", "Wausau", "Galesburg", "Mankato"]
    matches = look_up({name: name for name in towns + strays}, NOWHERE)
    assert [name for name in matches if matches[name].town] == towns

import pytest


def test_why_a_site_is_left_out(run):
    answer, _ = run("why", "eight-cities", "--site", "4", "--json")
    forced, _ = run(
        "evaluate", "eight-cities", "--open", ",".join(answer["forcing"]["open"]), "--json"
    )
    assert (answer["open"], answer["is_open"]) == (["2", "3"], False)
    assert "4" in forced["open"]
    assert answer["forcing"]["cost"] == pytest.approx([1578 - forced["profit"]] * 2, abs=0.1)

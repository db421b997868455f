import pytest

import apdeploy
from tests.plain_metro import data_sheet

FORBIDDEN = [{"start_m": 300, "end_m": 1100, "status": "forbidden"}]
ALONE = {"requirements.survive_single_failure": False}
CASES = {
    "one channel": (
        1400,
        ALONE,
        {},
        ["interference"],
        {"channels", "less_protection_ratio_db", "max_outage"},
    ),
    "a failure": (1400, {"radio.channels": 4}, {}, ["interference", "failure"], {"channels"}),
    "a forbidden stretch": (
        1400,
        ALONE | {"radio.channels": 4},
        {"sites": FORBIDDEN},
        ["level", "forbidden"],
        {"more_link_budget_db"},
    ),
    "a weak radio": (
        600,
        ALONE | {"radio.interferers": "none", "radio.tx_power_dbm": -25},
        {},
        ["level"],
        {"more_link_budget_db", "max_outage"},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_remedy_gives_a_plan_and_none_smaller_does(name):
    length_m, keys, top, causes, some_remedies = CASES[name]
    case = data_sheet(length_m, keys, **top)
    details, radio = apdeploy.solve(case).sections[0].infeasibility.details, case.settings.radio
    assert details["causes"] == causes
    assert some_remedies <= set(details["remedies"])
    changes = {
        "channels": lambda value: {"radio.channels": value},
        "less_protection_ratio_db": lambda value: {
            "radio.protection_ratio_db": radio.protection_ratio_db - value
        },
        "more_link_budget_db": lambda value: {"radio.tx_power_dbm": radio.tx_power_dbm + value},
        "max_outage": lambda value: {"requirements.max_outage": value},
    }
    for remedy, value in details["remedies"].items():
        smaller = value * 0.98 if remedy == "max_outage" else value - 1
        fronts = [
            apdeploy.solve(data_sheet(length_m, keys | changes[remedy](each), **top))
            for each in (value, smaller)
        ]
        assert [each.feasible for each in fronts] == [True, False], remedy


def test_a_line_is_told_what_would_mend_all_its_sections():
    sections = [{"name": name, "length_m": length_m} for name, length_m in (("A", 500), ("B", 900))]
    lines = apdeploy.solve(data_sheet(0, sections=sections)).infeasibility_messages()
    assert "interference at their handovers is too high: all sites share one channel" in lines[0]
    assert lines[-1].startswith("Any one of these gives all 2 of those sections a plan: 4 channels")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.channel_width_mhz": 20, "radio.channels": 4}, "5 channels, which takes a wider band"),
        ({"radio.interferers": "none", "handover": {"time_s": 60, "speed_kmh": 80}}, "without the overlap"),
        (
            {"radio.channels": 5, "requirements.train_blocking_db": 20},
            "without the loss for a train in the way",
        ),
        (
            {"radio.channels": 5, "requirements": {"design_level_dbm": -42, "coverage_probability": 0.95}},
            "a coverage probability that is lower by",
        ),
    ],
)
def test_the_advice_goes_by_the_keys_that_were_given(keys, words):
    assert words in apdeploy.solve(data_sheet(1400, keys)).infeasibility_messages()[0]

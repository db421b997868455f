import numpy as np
import pytest

from apdeploy.support.errors import InputError
from apdeploy.track.chainage import format_chainage, parse_chainage_m


@pytest.mark.parametrize("text", ["K25+737.5", "25K+737.5", "25+737,5", "dk25 + 737.5", "25737.5"])
def test_chainage_is_read_in_each_notation(text):
    assert parse_chainage_m(text) == 25737.5


@pytest.mark.parametrize("text", ["", "nan", "K25+7370", "25 kg", "3m 80ch", "1e300", "9" * 5000])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="not a chainage"):
        parse_chainage_m(text)


def test_rounding_carries_into_the_kilometres():
    assert [format_chainage(each) for each in (25999.6, 7, -1200)] == ["K26+000", "K0+007", "-K1+200"]


def test_miles_and_units():
    found = [
        parse_chainage_m(text) for text in ("12m 40ch", "12 mi 880 yd", "12.5 miles", "20,1168 km", "-K1+200")
    ]
    assert found == [20116.8] * 4 + [-1200]


def test_what_is_written_is_read_back_and_any_other_text_is_a_number_or_a_clear_error():
    random = np.random.default_rng(1)
    for metres in random.integers(-(10**6), 10**7, 300):
        assert parse_chainage_m(format_chainage(metres)) == metres
    outcomes = set()
    for _ in range(5000):
        text = "".join(random.choice([*"0129K+.,- me²٣", "ch", "yd", "km", "e99"], random.integers(1, 8)))
        try:
            outcomes.add(abs(parse_chainage_m(text)) < 1e10)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}

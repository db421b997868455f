import pytest

from apdeploy.errors import InputError
from apdeploy.track.chainage import format_chainage, parse_chainage_m


@pytest.mark.parametrize("text", ["K25+737.5", "25K+737.5", "25+737,5", "dk25 + 737.5", "25737.5"])
def test_chainage_is_read_in_each_notation(text):
    assert parse_chainage_m(text) == 25737.5


@pytest.mark.parametrize("text", ["", "nan", "K25+7370", "25 km"])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="not a chainage"):
        parse_chainage_m(text)


def test_rounding_carries_into_the_kilometres():
    assert [format_chainage(each) for each in (25999.6, 7, -1200)] == ["K26+000", "K0+007", "-K1+200"]

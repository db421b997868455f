"""The JSON Schema is that of the models. It accepts what apdeploy accepts, and catches mistakes."""

import json
import tomllib

import pytest

from apdeploy.scenario.catalogue import builtin_files, template_files
from apdeploy.scenario.json_schema import scenario_schema
from tests.cases import ROOT

jsonschema = pytest.importorskip("jsonschema")


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(scenario_schema())
    return jsonschema.Draft202012Validator(scenario_schema())


def read(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def test_the_committed_schema_is_that_of_the_models():
    committed = json.loads((ROOT / "docs/scenario.schema.json").read_text(encoding="utf-8"))
    assert committed == scenario_schema(), (
        "Run: python -m apdeploy.scenario.json_schema > docs/scenario.schema.json"
    )


def test_it_accepts_every_shipped_scenario(validator):
    stored = [ROOT / "tests/stored/format-1" / f"{kind}.toml" for kind in template_files()]
    paths = [*builtin_files().values(), *template_files().values(), *stored]
    assert [path.name for path in paths if not validator.is_valid(read(path))] == []


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("tunnel", {"stations": "stations.xlsx#Up"}),
        ("tunnel", {"zones": [{"start_m": "K1+200", "end_m": "K1+500", "curve_radius_m": -350}]}),
        ("tunnel", {"sites": [{"chainage_m": "15m 79ch", "status": "no install"}]}),
        ("mainline", {"sites": [{"chainage_m": 10, "azimuth_deg": 90, "equipment": "low; high"}]}),
    ],
)
def test_it_accepts_shorthand(validator, kind, keys):
    validator.validate(read(template_files()[kind]) | keys)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("tunnel", {"grid": {"site_spacing": 60}}),
        ("tunnel", {"grid": {"site_spacing_m": "60"}}),
        ("tunnel", {"objectives": ["margin_db"]}),
        ("mainline", {"handover": {"time_s": -1}}),
        ("mainline", {"requirements": {"redundancy": "dual"}}),
        ("fading", {"kind": "tunnel"}),
    ],
)
def test_it_catches_mistakes(validator, kind, keys):
    assert not validator.is_valid(read(template_files()[kind]) | keys)

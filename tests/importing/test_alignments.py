import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import fresnel

from tests.importing.test_import import imported
from tests.networks import real_file


def landxml(unit="meter", per_metre=1.0):
    """400 m straight, a clothoid of 100 m, an arc of 200 m at 350 m, and 300 m straight."""
    scale = np.sqrt(np.pi * 350 * 100)
    across, along = scale * np.array(fresnel(100 / scale))
    spiral_end, heading = 400 + along + 1j * across, 100 / 700
    centre = spiral_end + 350j * np.exp(1j * heading)
    arc_end = centre + (spiral_end - centre) * np.exp(200j / 350)
    end = arc_end + 300 * np.exp(1j * (heading + 200 / 350))

    def ends(*points, names=("Start", "End", "Center")):
        return "".join(
            f"<{name}>{each.imag * per_metre} {each.real * per_metre}</{name}>"
            for name, each in zip(names, map(complex, points), strict=False)
        )

    Path("a.xml").write_text(
        '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2"><Units><Metric '
        f'linearUnit="{unit}"/></Units><Alignments><Alignment name="Up" '
        f'staStart="{5000 * per_metre}"><CoordGeom><Line>{ends(0, 400)}</Line><Spiral '
        f'length="{100 * per_metre}" radiusStart="INF" radiusEnd="{350 * per_metre}" '
        f'rot="ccw">{ends(400, spiral_end)}</Spiral><Curve '
        f'rot="ccw">{ends(spiral_end, arc_end, centre)}</Curve>'
        f"<Line>{ends(arc_end, end)}</Line></CoordGeom></Alignment></Alignments></LandXML>"
    )
    return "a.xml"


@pytest.mark.parametrize("unit", [("meter", 1.0), ("foot", 1 / 0.3048)])
def test_landxml_gives_exact_radii_and_its_own_chainage(run, unit):
    line, _ = imported(run, landxml(*unit), "--kind", "tunnel")
    (section,), (zone,) = line.sections, line.settings.zones
    assert (section.start_chainage_m, section.length_m) == (5000, 1000)
    assert (zone.start_m, zone.end_m, zone.curve_radius_m) == (450, 700, 350)
    (branch,) = imported(run, "a.xml", "--overwrite")[0].geometry.network.branches
    assert [branch.mileage.written(each) for each in (0, branch.length_m)] == ["K5+000", "K6+000"]


def test_a_broken_alignment_names_its_element(run):
    text = Path(landxml()).read_text()
    for old, new, message in [
        ('length="100.0"', 'length="140"', "element 2: a <Spiral> of 140.0 m does not fit"),
        (' linearUnit="meter"', "", "states no linearUnit"),
        ("<End>0.0 400.0", "<End>0.0 390.0", "element 2: starts 10.0 m from"),
    ]:
        Path("a.xml").write_text(text.replace(old, new))
        assert message in run("import", "a.xml").err


RAILML = """<railml version="2.2" xmlns="http://www.railml.org/schemas/2013"><infrastructure><tracks>
<track id="a" name="Main" type="mainTrack"><trackTopology>
<trackBegin pos="0" absPos="2000"/><trackEnd pos="1500" absPos="3500"><connection id="c1"
ref="c2"/></trackEnd> <crossSections><crossSection pos="100" ocpRef="w"/><crossSection pos="1400"
ocpRef="j"/></crossSections> </trackTopology><trackElements>
<speedChanges><speedChange pos="0" dir="up" vMax="80"/><speedChange pos="1500" dir="down"
vMax="100"/></speedChanges> <radiusChanges><radiusChange pos="0" radius="0"/><radiusChange pos="400"
radius="-380"/> <radiusChange pos="700" radius="0"/></radiusChanges>
<tunnels><tunnel pos="0" length="1200"/></tunnels></trackElements></track>
<track id="b" name="Onward"><trackTopology>
<trackBegin pos="0"/><trackEnd pos="1000"><connection id="c2" ref="c1"/></trackEnd>
<crossSections><crossSection pos="100" ocpRef="e"/></crossSections></trackTopology><trackElements>
<radiusChanges><radiusChange pos="0" radius="0"/><radiusChange pos="500" radius="300"/>
<radiusChange pos="600" radius="0"/></radiusChanges><tunnels><tunnel pos="0" length="1000"/></tunnels>
</trackElements></track></tracks><operationControlPoints><ocp id="w" name="West"/><ocp id="e" name="East"/>
<ocp id="j" name="Jn"><propOperational operationalType="junction"/></ocp></operationControlPoints>
</infrastructure></railml>"""


def test_railml_tracks_join_with_their_radii_tunnels_speeds_and_stations(run):
    Path("a.railml").write_text(RAILML)
    line, _ = imported(run, "a.railml", "--kind", "tunnel")
    (section,) = line.sections
    assert (section.name, section.start_chainage_m, section.length_m) == (
        "West-East",
        pytest.approx(2160, abs=0.1),
        pytest.approx(2180, abs=0.1),
    )
    found = [(round(each.start_m), round(each.end_m), each.curve_radius_m) for each in line.settings.zones]
    assert found == [(240, 540, 380), (1040, 1340, None), (1740, 1840, 300)]
    railway, _ = imported(run, "a.railml", "--overwrite")
    assert [round(each.length_m) for each in railway.conditions.tunnels] == [1200, 1000]
    assert {each.speed_kmh for each in railway.geometry.lines} == {100, None}


def test_the_real_landxml_has_the_radii_and_length_that_it_states(run):
    path = real_file("alignments/testfile_clothoid_and_parabola.xml")
    line, _ = imported(run, path, "--kind", "tunnel")
    stated = re.findall(r'<Curve [^>]*radius="([\d.]+)"', Path(path).read_text())
    assert [each.curve_radius_m for each in line.settings.zones] == list(map(float, stated))
    assert line.sections[0].length_m == pytest.approx(18_901.845)


def test_the_real_railml_has_the_length_that_it_states(run):
    line, _ = imported(run, real_file("alignments/eidsvoll.railml"), "--kind", "tunnel", "--line", "[t1]")
    assert line.sections[0].length_m == 3129


def test_the_stations_of_an_alignment_may_be_given_by_chainage(run):
    Path("s.csv").write_text("Station,Chainage\nA,K5+060\nB,K5+900\n")
    (section,) = imported(run, landxml(), "--stations", "s.csv")[0].sections
    assert (section.start_chainage_m, section.length_m) == pytest.approx((5120, 720), abs=0.1)
    Path("s.csv").write_text("Station,Chainage\nA,60\nB,900\n")
    assert "line 2: K0+060 is not on the alignment" in run("import", "a.xml", "--stations", "s.csv").err


def test_an_alignment_that_is_shorter_than_it_states_is_named(run):
    Path("a.xml").write_text(Path(landxml()).read_text().replace('name="Up"', 'name="Up" length="2500"'))
    assert "states a length of 2,500 m" in imported(run, "a.xml")[1]


def test_a_railml_tunnel_runs_on_into_the_next_track_and_a_bridge_is_open(run):
    text = RAILML.replace('<tunnel pos="0" length="1000"/>', "")
    Path("a.railml").write_text(text.replace('pos="0" length="1200"', 'pos="1000" length="900"'))
    assert [round(each.length_m) for each in imported(run, "a.railml")[0].conditions.tunnels] == [900]
    Path("a.railml").write_text(text.replace("<tunnel pos", "<brigde pos"))
    line, _ = imported(run, "a.railml", "--kind", "tunnel", "--overwrite")
    assert [each.name for each in line.settings.zones] == ["viaduct", "open air"]

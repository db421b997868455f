"""The benchmark's cases by name, with a module for each subject. Each case starts in an empty folder."""

from cases import commands, fading, imports, networks, reports, simulations, tunnels
from cases.measuring import Case

CASES: dict[str, Case] = {
    name: case
    for subject in (tunnels, networks, fading, commands, simulations, reports, imports)
    for name, case in subject.CASES.items()
}

"""The part of a report that states the accuracy of its models and the scope of its proof."""

from typing import Any

from apdeploy.pareto.front import Front
from apdeploy.propagation.log_distance import Fitted
from apdeploy.scenario.base import Scenario

# Against Ofcom's drive test, as in docs/models/accuracy.md: the bias and rms error of the readings that were
# heard,
# and the bias and spread of all readings, in dB. A negative bias is optimistic.
DRIVE_TEST_DB = {
    "terrain": (-1.6, 8.0, -5.7, 8.5),
    "plain": (-2.1, 11.6, -13.0, 16.5),
    "mountain": (1.3, 11.7, -8.6, 15.6),
    "rma-los": (-3.1, 12.0, -12.9, 15.4),
    "open": (-3.8, 12.1, -14.1, 15.9),
    "two-ray": (-10.1, 15.2, -19.9, 15.5),
    "suburban": (14.8, 18.8, 4.5, 15.9),
    "rma-nlos": (23.9, 26.6, 14.2, 15.5),
    "urban": (24.8, 27.4, 14.5, 15.9),
}
_TABLED = "Levels that come from a table are as accurate as the survey or the tool that gave them."


def _of_a_model(environment: Any) -> str:
    name = environment.model_name
    if name not in DRIVE_TEST_DB or isinstance(environment.model, Fitted):
        return (
            f"The path loss of “{environment.name}” is the scenario's own, and apdeploy has no measure of "
            "its accuracy."
        )
    _, rms_db, bias_db, spread_db = DRIVE_TEST_DB[name]
    return (
        f"Against one drive test, the “{name}” model had an rms error of {rms_db:.1f} dB over the readings "
        f"that were heard. With the lost readings counted, it was {abs(bias_db):.1f} dB too "
        f"{'optimistic' if bias_db < 0 else 'pessimistic'}, with a spread of {spread_db:.1f} dB. "
        f"This design allows for a deviation of {environment.shadowing_db:g} dB."
    )


def _mainline(railway: Any) -> list[str]:
    if railway.levels is not None:
        return [_TABLED]
    lines = list(dict.fromkeys(map(_of_a_model, railway.conditions.environments)))
    test = (
        "That test was Ofcom's, of one hilltop site at 916 MHz, on roads, with nothing fitted and no "
        "clutter. It says nothing of cuttings, towns or other bands."
    )
    return lines + [test] * any(line.startswith("Against") for line in lines)


def _tunnel(scenario: Any) -> list[str]:
    modelled = [zone.environment for each in scenario.sections if not each.levels for zone in each.zones]
    lines = [_TABLED] * any(each.levels for each in scenario.sections)
    if modelled:
        lines.append(
            "apdeploy's tunnel model has not been checked against measurements, so its error is not known. "
            "Confirm the levels with a survey before building."
        )
    if any(each.what == "curve" for each in modelled):
        lines.append(
            "The exponents and shadowing of curves are those that Wen (2017) gives for 2.4 GHz. That the "
            "loss is that of free space as far as one can see along a curve is apdeploy's own assumption."
        )
    return lines


def accuracy_of(scenario: Scenario) -> list[str]:
    if scenario.kind == "fading":
        return [
            "The fading model is that of Do et al. (2021). It has no shadowing, and apdeploy has not checked "
            "it against measurements, so its error is not known."
        ]
    return _tunnel(scenario) if scenario.kind == "tunnel" else _mainline(scenario)


def scope_of_proof(front: Front | None) -> list[str]:
    if front is None:
        return [
            "This plan was given, and was checked against the requirements under the models above. No search "
            "was made, so nothing is proven about whether a better plan exists."
        ]
    if not front.kind.has_proofs:
        return [
            *front.proof(),
            "Sites may stand anywhere here, and no search proves such a placement optimal.",
        ]
    return [
        *front.proof(),
        "“Proven” means that no other choice among the candidate sites does better in the search's "
        "objectives, under the models and values above. It does not cover the error of the models, places "
        "that are not candidates, or anything that is not an objective, such as power supply and access.",
    ]

"""Describing the changes that would make an infeasible tunnel scenario feasible."""

from collections.abc import Mapping, Sequence

# The wording of each change. A larger value always means a larger change.
_WORDS = {
    "channels": "{:g} channels (radio.channels)",
    "channels_in_a_wider_band": "{:g} channels, which takes a wider band or narrower channels",
    "more_link_budget_db": "{:g} dB more link budget",
    "less_protection_ratio_db": "a protection ratio that is {:g} dB lower",
    "max_outage": "an outage limit of {:g}",
    "lower_coverage_probability": "a coverage probability that is lower by {:g}",
}


def in_words(remedies: Mapping[str, float]) -> list[str]:
    return [words.format(remedies[name]) for name, words in _WORDS.items() if name in remedies]


def for_all(remedies: Sequence[Mapping[str, float]]) -> list[str]:
    """Describe the changes that make all these sections feasible.

    The largest value that any section needs will do for all, because a larger change never breaks a plan.
    """
    if len(remedies) < 2:
        return []
    shared = {
        name: max(each[name] for each in remedies)
        for name in _WORDS
        if all(name in each for each in remedies)
    }
    if not shared:
        return []
    return [
        f"Any one of these gives all {len(remedies)} of those sections a plan: {'; '.join(in_words(shared))}."
    ]

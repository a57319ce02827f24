"""Weighs the members point by point, and splices their draws.

The constants were tuned together on simulated series, against the error of the mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax

from wavepos.ensemble.member import Member


class Rule(NamedTuple):
    """How the weights are formed."""

    local_power: float  # a family's weight falls with this power of its variance nearby
    global_power: float  # and with this power of its variance over the whole window
    variance_span: float  # nodes over which that variance is averaged
    evidence_span: float  # and over which a shift's evidence is summed
    shift_trust: float  # how much of that evidence counts


#: The rule at these numbers of nodes, and between them. A short series has little room for
#: parts that differ, so its families are judged as wholes.
RULES = {64: Rule(1.0, 9.0, 1, 3, 0.65), 256: Rule(3.0, 1.2, 5, 13, 0.2)}
#: How much a family's whole evidence counts, over the root of the number of nodes.
FAMILY_TRUST = 0.25


def weigh(families: Sequence[Sequence[Member]]) -> np.ndarray:
    """Return the weights by member and node. A family is the shifts of one basis.

    A basis that is wrong somewhere gives itself away there, for its shifts disagree. Among the
    shifts, one that puts a step where the data have it explains the points about it better.
    """
    means = np.array([[member.f.mean(axis=0) for member in family] for family in families])
    within = np.array([np.mean([each.f.var(axis=0) for each in family], 0) for family in families])
    evidence = np.array([[member.evidence for member in family] for family in families])
    count, lengths = means.shape[-1], np.log(list(RULES))
    rule = Rule(
        *(np.interp(np.log(count), lengths, each) for each in zip(*RULES.values(), strict=True))
    )
    variance = uniform_filter1d(within + means.var(axis=1), round(rule.variance_span) | 1)
    log_variance = np.log(np.maximum(variance, 1e-12 * variance.max() + 1e-300))

    score = -rule.local_power * log_variance - rule.global_power * log_variance.mean(
        axis=1, keepdims=True
    )
    score += FAMILY_TRUST * evidence.mean(axis=(1, 2))[:, None] * np.sqrt(count)
    span = round(rule.evidence_span) | 1
    nearby = span * uniform_filter1d(evidence, span)
    scores = score[:, None] + rule.shift_trust * (nearby - nearby.mean(axis=1, keepdims=True))
    return softmax(scores.reshape(-1, scores.shape[-1]), axis=0)


def splice(
    members: Sequence[Member], weights: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` pooled draws of f and of the noise's parameters.

    One uniform number picks a draw's member at every node, so it keeps their local shape.
    """
    levels = rng.permutation(np.arange(count) + rng.random()) / count
    rows = rng.integers(len(members[0].f), size=count)
    chosen = np.zeros((count, weights.shape[1]), dtype=np.int16)
    for bound in np.cumsum(weights[:-1], axis=0):
        chosen += levels[:, None] > bound
    f = np.array([each.f for each in members])[chosen, rows[:, None], np.arange(weights.shape[1])]
    overall = np.searchsorted(np.cumsum(weights.mean(axis=1)[:-1]), levels)
    return f, np.array([each.noise for each in members])[overall, rows]

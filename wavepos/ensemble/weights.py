"""Weighs the members point by point, and splices their draws.

The constants were tuned together on simulated series, against the error of the mean.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax

from wavepos.ensemble.member import Member

#: A family's weight falls with these powers of its variance: nearby, and over the whole window.
LOCAL_POWER, GLOBAL_POWER = 3.0, 1.2
#: Nodes over which the variance is averaged, and over which evidence is summed.
VARIANCE_SPAN, EVIDENCE_SPAN = 5, 13
#: How much of the evidence counts: a shift's nearby, and a family's over the root of all nodes.
SHIFT_TRUST, FAMILY_TRUST = 0.2, 0.25


def weigh(families: Sequence[Sequence[Member]]) -> np.ndarray:
    """Return the weights by member and node. A family is the shifts of one basis.

    A basis that is wrong somewhere gives itself away there, for its shifts disagree. Among the
    shifts, one that puts a step where the data have it explains the points about it better.
    """
    means = np.array([[member.f.mean(axis=0) for member in family] for family in families])
    within = np.array([np.mean([each.f.var(axis=0) for each in family], 0) for family in families])
    evidence = np.array([[member.evidence for member in family] for family in families])
    variance = uniform_filter1d(within + means.var(axis=1), VARIANCE_SPAN)
    log_variance = np.log(np.maximum(variance, 1e-12 * variance.max() + 1e-300))

    score = -LOCAL_POWER * log_variance - GLOBAL_POWER * log_variance.mean(axis=1, keepdims=True)
    score += FAMILY_TRUST * evidence.mean(axis=(1, 2))[:, None] * np.sqrt(means.shape[-1])
    nearby = EVIDENCE_SPAN * uniform_filter1d(evidence, EVIDENCE_SPAN)
    scores = score[:, None] + SHIFT_TRUST * (nearby - nearby.mean(axis=1, keepdims=True))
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

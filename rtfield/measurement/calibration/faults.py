"""Microphones that are dead, inverted, or not where the array says."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from rtfield.acoustics import Complexes, Mask, Reals
from rtfield.acoustics.measures import decibels
from rtfield.measurement.calibration.covariances import Covariances, diagonals

_DEAD_DB = -30.0  # beside the median microphone
_FAINT_DB = -10.0  # under this, a real capsule's phase is no longer its pattern's
_NEIGHBOURS = 3
_COHERENT = 0.5  # the squared coherence from which a frequency holds sound, and not just noise
_INCOHERENT = 0.3  # of the usual squared coherence
# From this diffuse correlation up, two microphones are within a quarter of a wavelength, and so
# agree in sign for a wave from any direction.
_CLOSE = 0.6
_CLEAR_VOTE = 0.3
_UNEVEN_DB = 6.0
_MISFIT_DB = 10.0  # over both the usual and the expected held-out error


def coherent_bins(found: Covariances) -> Mask:
    """The frequencies at which a good part of the microphones hear the same as a neighbour."""
    return np.percentile(_best_coherences(found), 75, axis=1) > _COHERENT


def dead_and_averted(found: Covariances, is_directional: bool) -> tuple[Mask, Mask]:
    """Those that hear little or only their own noise, and those that have a reason to.

    A directional capsule that faces away from the only source looks dead too.
    """
    is_silent = ~diagonals(found.heard).any(axis=0)
    usual = np.median(found.powers[:, ~is_silent], axis=1, keepdims=True)
    levels = decibels(np.median(found.powers / usual, axis=0))
    coherences = _best_coherences(found).mean(axis=0)
    is_dead = (levels < _DEAD_DB) | (coherences < _INCOHERENT * np.percentile(coherences, 75))
    if not is_directional:
        return is_dead, np.zeros_like(is_dead)
    is_suspect = is_dead | (levels < _FAINT_DB)
    expected = decibels(np.median(found.predicted_powers(~is_suspect) / usual, axis=0))
    is_averted = is_suspect & ~is_silent & (expected < _FAINT_DB + 3)
    return is_dead & ~is_averted, is_averted


def polarities(found: Covariances) -> Reals:
    """1, or -1 for the minority, or 0 where no chain of close microphones leads to the rest."""
    expected = _correlations(found.diffuse).real
    # The bass counts most, as a channel's delay turns its phase least.
    weights = np.maximum(np.abs(expected) - _CLOSE, 0) / found.frequencies[:, None, None]
    agreements = np.sign(expected) * _correlations(found.heard).real
    votes = np.sum(weights * agreements, axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    votes[np.abs(votes) < _CLEAR_VOTE] = 0
    groups = connected_components(votes != 0, directed=False)[1]
    is_linked = groups == np.bincount(groups).argmax()
    signs = np.zeros(len(votes))
    if is_linked.sum() > 1:
        votes = votes[np.ix_(is_linked, is_linked)]
        # Scaled by degree, the leading eigenvector does not fade along a long chain.
        scales = np.abs(votes).sum(axis=1) ** -0.5
        leading = np.sign(np.linalg.eigh(scales[:, None] * votes * scales)[1][:, -1])
        signs[is_linked] = leading * (np.sign(leading.sum()) or leading[0])
    return signs


def worst_misfit(found: Covariances, corrected: Covariances) -> int | None:
    """The microphone that no gain or delay makes fit, if there is one."""
    # Turning microphones far down, or up, also hides a misfit.
    unevenness = np.abs(_levels_db(corrected)) - np.abs(_levels_db(found))
    if unevenness.max() < _UNEVEN_DB:
        return _least_predictable(corrected)
    culprit = _least_predictable(found)
    return int(unevenness.argmax()) if culprit is None else culprit


def _levels_db(found: Covariances) -> Reals:
    return decibels(np.median(found.powers / np.median(found.powers, axis=1)[:, None], axis=0))


def _least_predictable(found: Covariances) -> int | None:
    errors = found.held_out_errors() / found.powers.mean(axis=1, keepdims=True)
    relative = errors / found.expected_errors()
    excess = decibels(relative / np.maximum(np.median(relative, axis=1, keepdims=True), 1))
    is_wrong = excess > _MISFIT_DB
    # A misplaced microphone is right in the bass, and at the top none can be predicted.
    is_suspect = is_wrong.mean(axis=0) > 0.15
    return int(np.argmax(np.sum(excess * is_wrong, axis=0))) if is_suspect.any() else None


def _best_coherences(found: Covariances) -> Reals:
    """Each microphone's squared coherence with the best of its neighbours, by frequency."""
    closeness = np.abs(_correlations(found.diffuse)).mean(axis=0)
    closeness[:, ~diagonals(found.heard).any(axis=0)] = -1
    np.fill_diagonal(closeness, -2)
    neighbours = np.argsort(-closeness, axis=1)[:, : min(_NEIGHBOURS, len(closeness) - 1)]
    squares = np.abs(_correlations(found.heard)) ** 2
    return np.take_along_axis(squares, neighbours[None], axis=2).max(axis=2)


def _correlations(matrices: Complexes) -> Complexes:
    sizes = np.sqrt(np.maximum(diagonals(matrices), 1e-300))
    return matrices / sizes[:, :, None] / sizes[:, None]

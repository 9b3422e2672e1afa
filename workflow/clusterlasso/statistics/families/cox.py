"""Right-censored survival, with Cox's partial likelihood and Breslow's rule for ties.

y has the columns time, event and stratum. Predictions are logarithms of the relative hazard.

References:
    Breslow (1974). Covariance analysis of censored survival data. Biometrics 30(1).
    Verweij and van Houwelingen (1993). Cross-validation in survival analysis. Statistics in
    Medicine 12(24).
"""

from functools import partial
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.newton import fit_each, fit_null, with_basis
from clusterlasso.statistics.survival import (
    RiskSets,
    concordance,
    hazard_ratio,
    hazards,
)

# The bits of the solver's y, whose samples run from late to early within each stratum.
_EVENT, _CLOSES_TIE, _OPENS_STRATUM = 1, 2, 4
_TINY = 1e-300  # in place of 0, in a logarithm or a divisor


class Cox(Family):
    name, kind, loss_name = "cox", "survival", "Cox partial-likelihood"
    error_name, effect_name = "Partial-likelihood deviance", "the factor on the hazard"
    variance_scale = "martingale residual"
    metric_name, has_intercept, separation_loss, stops_early = "concordance", False, 1e-3, True

    @staticmethod
    def evaluate(
        y: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
    ) -> float:
        """The negative log partial likelihood over n, less the least that ties allow.

        A time with d events adds d·log(Σ_at risk exp(eta) / d) − Σ_events eta. Only shares of a
        risk set are kept, which cannot overflow: weights[1, i] is that of sample i among those up
        to it.
        """
        total, events = 0.0, 0.0
        max_log_hazard, at_risk = 0.0, 0.0  # the sum of hazards is relative to the largest
        for i in range(y.size):
            code, log_hazard = int(y[i]), eta[0, i]
            if code & _OPENS_STRATUM:
                max_log_hazard, at_risk = log_hazard, 0.0
            ratio = np.exp(-abs(log_hazard - max_log_hazard))
            if log_hazard > max_log_hazard:
                at_risk *= ratio
                max_log_hazard, ratio = log_hazard, 1.0
            at_risk += ratio
            weights[1, i], residual[0, i] = ratio / at_risk, 0.0
            if code & _EVENT:
                total -= log_hazard
                events += 1.0
            if code & _CLOSES_TIE and events:
                total += events * (max_log_hazard + np.log(at_risk / events))
                residual[0, i], events = events, 0.0
        expected = 0.0  # the events of the samples up to i
        for i in range(y.size - 1, -1, -1):
            expected += residual[0, i]
            share = weights[1, i]
            residual[0, i] = (int(y[i]) & _EVENT) - share * expected
            expected *= 1.0 - share
            weights[0, i] = share * expected
        return total / y.size

    @staticmethod
    def dual(y: np.ndarray, residual: np.ndarray, weights: np.ndarray, scale: float) -> float:
        """Σ_events (the entropy of q − log d) / n, where d events share the time.

        q spreads an event over its risk set: by the hazards with the probability `scale`, and
        otherwise evenly over those d.
        """
        total, entropy, start, events = 0.0, 0.0, 0, 0
        for i in range(y.size):
            code, share = int(y[i]), weights[1, i]
            entropy *= 1.0 - share
            if 0.0 < share < 1.0:
                entropy -= share * np.log(share) + (1.0 - share) * np.log(1.0 - share)
            events += code & _EVENT
            if not code & _CLOSES_TIE:
                continue
            event_entropy, remaining = scale * (entropy - np.log(scale)), scale
            for j in range(i, start - 1 if events else i, -1):
                if int(y[j]) & _EVENT:
                    before = max(remaining * weights[1, j], _TINY)
                    after = before + (1.0 - scale) / events
                    event_entropy += before * np.log(before) - after * np.log(after)
                remaining *= 1.0 - weights[1, j]
            total += events * (event_entropy - np.log(max(events, 1)))
            start, events = i + 1, 0
        return total / y.size

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        if values.ndim != 2 or values.shape[1] not in (2, 3):
            raise InputError(
                f"A survival y needs the columns time and event, and may have a third of strata; "
                f"its shape is {values.shape}."
            )
        try:
            time, event = values[:, :2].astype(np.float64).T
        except (TypeError, ValueError):
            raise InputError("The time and event of y must be numbers, or booleans.") from None
        event = event - 1 if set(event) == {1, 2} else event  # as in R
        if not set(event) <= {0, 1}:
            raise InputError(
                f"The second column of y must be 1 for an event and 0 if censored, not "
                f"{examples(np.unique(event))}. The first is the time."
            )
        if not (np.isfinite(time) & (time >= 0)).all():
            raise InputError("The times of y must be finite and not negative.")
        if not event.any():
            raise InputError("y has no events, so there is nothing to predict.")
        labels = values[:, 2] if values.shape[1] == 3 else np.zeros(len(values))
        return np.column_stack([time, event, np.unique(labels, return_inverse=True)[1]]), 0.0

    def weight_rows(self, y: np.ndarray) -> int:
        return 2

    def solver_y(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sets = RiskSets(y)
        bits = _CLOSES_TIE * sets.closes_tie + _OPENS_STRATUM * sets.opens_stratum
        return sets.order, _EVENT * y[sets.order, 1] + bits

    def baselines(self, y: np.ndarray) -> np.ndarray | None:
        return y[:, 2].astype(int) if y[:, 2].any() else None

    def null_residual(self, y: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """The martingale residual."""
        coef = fit_null(partial(_derivatives, y, RiskSets(y)), basis)[0]
        return self.deviance(y, (coef @ basis).T)[1][:, 0]

    def deviance(self, y: np.ndarray, predictions: np.ndarray) -> tuple[float, np.ndarray]:
        sets, hazard, events = RiskSets(y), hazards(predictions[:, 0]), y[:, 1]
        at_risk = sets.at_risk(hazard)
        martingale_residual = events - hazard * sets.so_far(events / at_risk)
        return 2 * events @ np.log(at_risk / hazard), martingale_residual[:, None]

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray, firth: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return fit_each(partial(_derivatives, y, RiskSets(y)), basis[1:], rows, firth=firth)

    def held_out_losses(self, y: np.ndarray, predictions: np.ndarray, trained: int) -> np.ndarray:
        """Verweij and van Houwelingen's: the deviance of all samples less that of the training
        set, so that a small fold needs no risk sets of its own. What the fold adds to a training
        event's risk set is shared among its members by their hazards."""
        sets = RiskSets(y)
        hazard = hazards(predictions)
        held = np.arange(len(y)) >= trained
        trained_at_risk = sets.at_risk(hazard * ~held) + _TINY
        held_at_risk = sets.at_risk(hazard * held) + _TINY
        with np.errstate(over="ignore", invalid="ignore"):
            per_hazard = np.log1p(held_at_risk / trained_at_risk) / held_at_risk
            added = np.where((y[:, 1] == 1) & ~held, per_hazard, 0.0)
        event_terms = y[:, 1] * np.log((trained_at_risk + held_at_risk) / hazard)
        return 2 * (event_terms + hazard * sets.so_far(added))[:, trained:]

    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        strata = f", in {int(y[:, 2].max()) + 1} strata" if y[:, 2].any() else ""
        return (
            f"The response is survival, with {counted(y[:, 1].sum(), 'event')} in "
            f"{counted(len(y), 'sample')}{strata}."
        )

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y[:, 1].astype(int)

    def required_classes(self, y: np.ndarray) -> np.ndarray:
        return y[:, 1].astype(int) - 1

    def metric(self, y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray:
        return concordance(y, predictions, folds)

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        return {"prediction": hazard_ratio(predictions), "log_risk": predictions}

    def prediction_note(self, classes: list[str]) -> str:
        return "The prediction is the hazard, relative to that of the average training sample."


def _derivatives(
    y: np.ndarray, sets: RiskSets, basis: np.ndarray, rows: np.ndarray, coef: np.ndarray
) -> tuple[np.ndarray, ...]:
    """As `newton.Derivatives`, for the partial likelihood.

    With each sample's expected events e, and the hazard-weighted mean x̄ of each event's risk set,
    the score is Σ x·(event − e), and the information Σ e·xxᵀ − Σ_events x̄x̄ᵀ.
    """
    terms, events = with_basis(basis, rows), y[:, 1] == 1
    hazard = hazards(np.einsum("ma,mai->mi", coef, terms))
    at_risk = sets.at_risk(hazard)
    expected = hazard * sets.so_far(events / at_risk)
    means = sets.at_risk(terms * hazard[:, None])[..., events] / at_risk[:, None, events]
    hessian = (terms * expected[:, None]) @ terms.swapaxes(1, 2) - means @ means.swapaxes(1, 2)
    deviance = 2 * np.log(at_risk[:, events] / hazard[:, events]).sum(axis=1)
    return deviance, np.einsum("mai,mi->ma", terms, events - expected), hessian

"""The fit by likelihood, from its events to its result. `__init__.py` describes the method."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.hawkes import Hawkes, model_of, process_of
from hawkes_sym.inference.fitting.result import Fit
from hawkes_sym.inference.likelihood import fitted_model, verdicts
from hawkes_sym.inference.likelihood.climbing import Peak
from hawkes_sym.inference.likelihood.evidence import LikelihoodEvidence
from hawkes_sym.inference.likelihood.guesses import Guesses
from hawkes_sym.inference.likelihood.information import Covariances, covariances
from hawkes_sym.inference.likelihood.mark_laws import fitted_laws
from hawkes_sym.inference.likelihood.misfits import about_misfits
from hawkes_sym.inference.likelihood.observations import Since, event_set
from hawkes_sym.inference.likelihood.parameters import Roles
from hawkes_sym.inference.likelihood.profile import ProfileLikelihood
from hawkes_sym.inference.likelihood.residuals import residuals_of
from hawkes_sym.inference.likelihood.scoring import about_events, score
from hawkes_sym.inference.likelihood.search import PeakSearch
from hawkes_sym.inference.recordings import Recording
from hawkes_sym.intensity.derivatives import Setting
from hawkes_sym.intensity.terms import ClockDrive, about_integrals, rate_terms, rates_at
from hawkes_sym.model.process import Process

#: A time scale is not identified if its error is this many times its value, which leaves a factor of 20 either way.
_VAGUE = 1.5
#: The interval of a parameter that places a jump ends where the log-likelihood has fallen by this, as at 2 errors.
_TWO_ERRORS = 2.0
#: The distances at which that is looked for, as shares of the range in which the parameter was scanned or of its size.
_DISTANCES = np.geomspace(1e-5, 1, 18)


def fit_by_likelihood(model: Hawkes, recordings: list[Recording], given: Mapping[str, float], since: Since) -> Fit:
    """The fit to recordings whose types are in the model's order, with the user's starting values in `given`."""
    return _Maximiser(model, recordings, given, since).fitted()


class _Maximiser:
    """One fit."""

    def __init__(self, model: Hawkes, recordings: list[Recording], given: Mapping[str, float], since: Since) -> None:
        process = process_of(model)
        self.model, self.recordings, self.given = model, recordings, given
        self.events = events = event_set(process, recordings, since)
        if not events.scored_count:
            raise HawkesError("there are no events to fit; give some, or an earlier since")
        self.process = fitted_model.with_observed_laws(process, events, fitted_model.marks_without_law(process, events))
        self.laws = fitted_laws(self.process, events, given)
        self.terms = rate_terms(self.process)
        self.roles = Roles(self.process, self.terms, self.laws.values)
        self.profile = ProfileLikelihood(self.terms, self.roles, events)
        self.guesses = Guesses(self.terms, self.roles, events, self.laws.values)
        self.search = PeakSearch(self.profile, self.guesses)

    def fitted(self) -> Fit:
        peak = self.search.run(self.given)
        self._require_maximum(peak)
        process, values, notes = self._numeric_process(peak)
        setting = Setting(values)
        spread = self._covariances(peak, sorted(values))
        errors = {name: math.sqrt(max(variance, 0)) for name, variance in spread.variances().items()}
        residuals = residuals_of(self.terms, self.events, model_of(process).names, setting)

        warnings = (
            *verdicts.about_search(peak.is_settled),
            *self._about_parameters(peak, values, errors, spread),
            *notes,
            *about_events(process, self.events, self.recordings),
            *about_misfits(process, self.events),
            *about_integrals(itertools.chain(*self.terms), self.events, setting),
            *verdicts.about_residuals(residuals.p_value),
        )
        # The value at the peak includes any barrier.
        highest = score(self.terms, self.events, setting) if self.profile.barriers else peak.point.value
        evidence = LikelihoodEvidence(
            model=model_of(process),
            log_likelihood=highest,
            parameter_count=len(self.roles.symbols),
            event_count=self.events.scored_count,
            unscored_count=len(self.events.merged.instants) - self.events.scored_count,
            covariances=spread,
            residuals=residuals,
            shown=max(self.recordings, key=lambda recording: sum(map(len, recording.times))),
        )
        return Fit(
            dict(sorted(values.items())),
            errors,
            evidence.model,
            residuals.p_value,
            warnings,
            evidence,
            evidence.criteria,
        )

    def _require_maximum(self, peak: Peak) -> None:
        if not all(group.amplitudes.is_settled for group in peak.point.groups):
            raise HawkesError(
                "the likelihood has no maximum, as it grows while the rate falls below 0 between the events; "
                "give the amplitudes as positive symbols"
            )
        has_rates = all(own or not len(scored.instants) for own, scored in zip(self.terms, self.events.scored))
        if np.isfinite(peak.point.value) and has_rates:
            return
        # This raises the cause, if it is a mark at which a kernel has no value.
        setting = Setting(dict.fromkeys(self.roles.amplitudes, 1.0) | dict(peak.point.others))
        for name, terms, scored in zip(self.model.names, self.terms, self.events.scored):
            is_impossible = rates_at(terms, self.events, scored.instants, setting) == 0
            if is_impossible.any():
                raise HawkesError(
                    f"the model gives the event of type {name!r} at t = {scored.instants.times[is_impossible][0]:g} "
                    "a rate of 0; give that type a baseline, or leave the event unscored with since="
                )
        raise HawkesError("the fit found no values at which the model is valid and all rates are positive; give start=")

    def _numeric_process(self, peak: Peak) -> tuple[Process, dict[str, float], list[str]]:
        """The fitted process, the values in it, and warnings about it."""
        values = peak.point.values | self.laws.values
        heavy = fitted_model.marks_without_mean(self.process, values)
        process = fitted_model.with_observed_laws(self.process, self.events, heavy)
        process, values = fitted_model.at_values(process, values, lambda: self.search.inside(peak).values)
        if process.dim > 1 and not process.names:
            process = replace(process, names=self.recordings[0].names)
        notes = [
            f"the law of {name} gives the fitted kernel an infinite mean, so the fitted model draws {name} from its "
            "observed values, and its forecasts have none larger; see that the marks count from their threshold, "
            "or give a truncated law"
            for name in heavy
        ]
        return process, values, notes

    def _covariances(self, peak: Peak, names: list[str]) -> Covariances:
        free, held = list(self.search.climber.names), self.laws.uncertainty
        point = self.profile.at(peak.point.others, self.search.last_barrier, [*free, *self.roles.held])
        found = covariances(point.groups, names, free, held, self.roles.has_kinks)
        apart = {name: self._error_at_jump(peak, name) ** 2 for name in self.roles.in_jumps}
        apart |= dict.fromkeys(self.laws.at_boundary, math.nan)
        return replace(found, lost=found.lost | set(self.laws.lost), apart=apart)

    def _error_at_jump(self, peak: Peak, name: str) -> float:
        """Half the least of some distances beyond which the likelihood stays lower than it would be at two errors."""
        others = peak.point.others
        size = min(abs(others[name]), np.ptp(self.guesses.alternatives(name)))
        known_beyond = math.inf
        for distance in size * _DISTANCES[::-1]:
            sides = (self.guesses.clipped({**others, name: others[name] + step}) for step in (-distance, distance))
            highest = max(self.profile.at(side, self.search.last_barrier).value for side in sides)
            if highest > peak.point.value - _TWO_ERRORS:
                break
            known_beyond = distance
        return known_beyond / 2

    def _about_parameters(
        self, peak: Peak, values: Mapping[str, float], errors: Mapping[str, float], spread: Covariances
    ) -> list[str]:
        scales = self.guesses.scales
        at_boundary = {name for name, scale in scales.items() if not scale.low < peak.point.others[name] < scale.high}
        at_boundary |= {name for own in peak.point.groups for name, is_at in zip(own.names, own.is_at_bound) if is_at}
        at_boundary |= peak.blocked | set(self.laws.at_boundary) | self.profile.held_back(peak.point.values)
        unidentified = {name for name, error in errors.items() if math.isinf(error)}
        unidentified |= verdicts.shapes_of_nothing(self.terms, self.roles, values, spread)
        # An amplitude that is smaller than its error is a finding. A time scale that is far smaller is not known.
        time_scales = {
            symbol.name for own in self.guesses.aims.speeds for speed in own for symbol in speed.free_symbols
        }
        unidentified |= {name for name in time_scales if errors[name] > _VAGUE * abs(values[name])}
        baselines = [term for own in self.terms for term in own if isinstance(term.drive, ClockDrive)]
        return [
            *verdicts.about_parameters(unidentified, at_boundary, self.roles.in_jumps),
            *verdicts.about_clock(unidentified, baselines, self.events.span),
        ]

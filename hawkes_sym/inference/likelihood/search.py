"""The highest peak of the profile likelihood: scan the time scales, climb from the best, and look around once more."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from hawkes_sym.inference.likelihood.climbing import Climber, Peak
from hawkes_sym.inference.likelihood.guesses import Guesses
from hawkes_sym.inference.likelihood.profile import ProfileLikelihood, ProfilePoint

#: The weight of a barrier during the search, and at its end. Each is about what the barrier costs in likelihood.
_SEARCH_BARRIER, _LAST_BARRIER = 1.0, 1e-6
#: Along a baseline that touches 0, the weight starts at this share of the events, and falls by this factor at a time.
_HEAVY_SHARE, _LIGHTER = 0.3, 6
#: Climbs start from at most this many peaks of the scan. Each must be within a margin of the best, plus a share of
#: the scan's range, since a coarse scan misses the top of a high peak by more.
_MOST_STARTS, _MARGIN, _SHARE_OF_RANGE = 3, 5, 0.15
#: A climb starts from a bump if it is within this of the best so far.
_BUMP_MARGIN = 10
#: The search looks around at most this often, and a point must be this much better to count as another.
_MOST_ROUNDS, _BETTER = 4, 1e-4
#: A parameter that places a jump is tried on a grid of these shares of a width. The width starts at this share of its
#: size, and shrinks by a factor for some rounds.
_GRID = np.delete(np.linspace(-1, 1, 9), 4)
_FIRST_WIDTH, _SHRINKING, _GRID_ROUNDS = 0.7, 3, 7
#: The grids start again if they gained this much, since the other parameters have then moved their peak.
_WORTH_REPEATING = 1.0


class PeakSearch:
    """One search."""

    def __init__(self, profile: ProfileLikelihood, guesses: Guesses) -> None:
        self.profile, self.guesses, self.roles = profile, guesses, profile.roles
        smooth = [name for name in self.roles.others if name not in self.roles.in_jumps]
        self.climber = Climber(profile, guesses.scales, smooth)
        self.barrier, self.last_barrier = (_SEARCH_BARRIER, _LAST_BARRIER) if profile.barriers else (0.0, 0.0)

    def run(self, given: Mapping[str, float]) -> Peak:
        """The highest peak that is found. The user's starting values add to the scan, and win a tie."""
        scan = self.guesses.scan()
        peaks = self._from_scan(scan)
        if given := {name: value for name, value in given.items() if name in self.roles.others}:
            starts = dict.fromkeys(tuple(self.guesses.clipped(values | given).items()) for values in scan)
            own = self._from_scan([dict(start) for start in starts], given)
            peaks = [peak for peak in peaks if all(peak.point.value > x.point.value + _BETTER for x in own)] + own
        best = max(peaks, key=lambda peak: peak.point.value)
        best = self._with_bumps(best)
        # With one parameter that was scanned, there is nothing more to see.
        if len(self.roles.others) > 1 or len(scan) == 1:
            best = self._looked_around(best)
        best = self._in_written_order(best, given)
        return self._without_barrier(best) if self.profile.barriers else best

    def _without_barrier(self, peak: Peak) -> Peak:
        """A light barrier lets a climb run into the edge and stick there. A heavy one leads along it."""
        last = self.climber.climb(peak.point.others, _LAST_BARRIER)
        if not np.isfinite(last.point.value) or not self.profile.held_back(last.point.values):
            return last
        barrier = _HEAVY_SHARE * self.profile.events.scored_count
        while barrier > _LAST_BARRIER:
            peak = self.climber.climb(peak.point.others, barrier)
            barrier /= _LIGHTER
        return self.climber.climb(peak.point.others, _LAST_BARRIER)

    def inside(self, peak: Peak) -> ProfilePoint:
        """The nearest peak with a heavy barrier, at which the baselines are well above 0."""
        return self.climber.climb(peak.point.others, _HEAVY_SHARE * self.profile.events.scored_count).point

    def _best(self, trials: Iterable[Mapping[str, float]], so_far: ProfilePoint) -> ProfilePoint:
        for values in trials:
            point = self.profile.at(values, self.barrier)
            if point.value > so_far.value + _BETTER:
                so_far = point
        return so_far

    def _across(self, point: ProfilePoint, name: str) -> list[dict[str, float]]:
        """The point with one parameter at each value across its range."""
        return [{**point.others, name: value} for value in self.guesses.alternatives(name)]

    def _from_scan(self, scan: list[dict[str, float]], given: Collection[str] = ()) -> list[Peak]:
        # A wave that starts out of phase would be flattened, and not shifted.
        for name in sorted({symbol.name for symbol in self.guesses.aims.phases} & set(self.roles.others) - set(given)):
            middle = ProfilePoint(scan[len(scan) // 2], -np.inf)
            phase = self._best(self._across(middle, name), middle).others[name]
            scan = [{**values, name: phase} for values in scan]
        if len(scan) == 1:
            return [self._climb(scan[0])]
        values = np.array([self.profile.at(own, self.barrier).value for own in scan])
        padded = np.pad(values, 1, constant_values=-np.inf)
        finite = values[np.isfinite(values)]
        least = values.max() - _MARGIN - _SHARE_OF_RANGE * (np.ptp(finite) if len(finite) else 0)
        is_peak = (values > padded[:-2] + _BETTER) & (values >= padded[2:] - _BETTER) & (values >= least)
        is_peak[values.argmax()] = True
        order = np.argsort(-values, kind="stable")
        return [self._climb(scan[k]) for k in order[is_peak[order]][:_MOST_STARTS]]

    def _climb(self, others: Mapping[str, float]) -> Peak:
        peak = self.climber.climb(others, self.barrier)
        for _ in range(_MOST_ROUNDS if self.roles.in_jumps else 0):
            before = peak.point.value
            peak = self._refined(peak)
            if not peak.point.value > before + _WORTH_REPEATING:
                break
        return peak

    def _refined(self, peak: Peak) -> Peak:
        """Move the parameters that place jumps on ever finer grids, and let the others follow."""
        for turn in range(_GRID_ROUNDS):
            point = peak.point
            for name in sorted(self.roles.in_jumps):
                point = self._best(self._grid(point.others, name, _FIRST_WIDTH / _SHRINKING**turn), point)
            if point is not peak.point:
                peak = self.climber.climb(point.others, self.barrier)
        return peak

    def _grid(self, others: Mapping[str, float], name: str, share: float) -> list[dict[str, float]]:
        """Nearby values of one parameter. A time on a clock that starts far from 0 moves only within the span."""
        width = share * min(abs(others[name]), np.ptp(self.guesses.alternatives(name)))
        return [self.guesses.clipped({**others, name: others[name] + width * step}) for step in _GRID]

    def _with_bumps(self, peak: Peak) -> Peak:
        """Climb from the most promising narrow excess of events too, since no scan would step on one."""
        best = ProfilePoint({}, peak.point.value - _BUMP_MARGIN)
        for changes in self.guesses.at_bumps():
            point = self.profile.at(self.guesses.clipped({**peak.point.others, **changes}), self.barrier)
            for name in self.roles.others:
                if name not in changes:
                    point = self._best(self._across(point, name), point)
            best = max(best, point, key=lambda own: own.value)
        if not best.groups:
            return peak
        return max(peak, self._climb(best.others), key=lambda own: own.point.value)

    def _looked_around(self, peak: Peak) -> Peak:
        """Try each parameter across its range while the others stay, and climb again from any better point."""
        for _ in range(_MOST_ROUNDS):
            point = peak.point
            for name in self.roles.others:
                point = self._best(self._across(point, name), point)
            if point is peak.point:
                break
            peak = self._climb(point.others)
        return peak

    def _in_written_order(self, peak: Peak, given: Mapping[str, float]) -> Peak:
        """Where the decays of a kernel can swap their parts, the slower is the first, unless `given` says otherwise."""
        for speeds in self.guesses.aims.speeds:
            names = [speed.name for speed in speeds if speed.is_Symbol and speed.name in self.roles.others]
            if all(name in given for name in names):
                names.sort(key=lambda name: given[name])
            others = peak.point.others
            ordered = {**others, **dict(zip(names, sorted(others[name] for name in names)))}
            if ordered != others and self.profile.at(ordered, self.barrier).value > peak.point.value - _BETTER:
                peak = self.climber.climb(ordered, self.barrier)
        return peak

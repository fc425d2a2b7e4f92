"""The modes of an exponential-polynomial model, and Psi as a sum over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from flint import acb, arb, fmpq

from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.polynomials.fractions import Fraction
from hawkes_sym.simplify.fields import Fractions, Rationals, Surds, Taped
from hawkes_sym.simplify.resolvent import Resolvent, S
from hawkes_sym.tape.balls import Evaluator, precision
from hawkes_sym.tape.generic import GenericEvaluator
from hawkes_sym.tape.nodes import CONSTANT, Tape


class Modes:
    """The distinct decay rates kappa of Psi, of responses and of baselines: the negated poles of their transforms.

    Sums of modes are compared by their values at the ring's sample point, to several hundred bits
    more than the parameters have. That serves every field, whatever relations its modes obey.
    """

    def __init__(self, resolvent: Resolvent, poles: Sequence[int], tape: Tape, force_tape: bool) -> None:
        self.ring = ring = resolvent.ring
        self._coefficients = resolvent.coefficients
        #: For each factor in s: its leading coefficient, and the monic polynomial of its modes.
        self._leads: dict[int, Fraction] = {}
        self.polynomials: dict[int, list[Fraction]] = {}
        for number in poles:
            *lower, self._leads[number] = self._coefficients(ring.factors[number])
            scale = 1 / self._leads[number]
            self.polynomials[number] = [c * scale * (-1) ** (len(lower) - k) for k, c in enumerate(lower)]
        heights = [c.height_bits() for number in poles for c in ring.factors[number].coeffs()]
        self.bits = 512 + 8 * max(heights, default=0)
        self.field = self._choose_field(tape, force_tape)
        self.values: list[Any] = []
        self._members: dict[int, range] = {}
        for number, monic in self.polynomials.items():
            self._members[number] = range(len(self.values), len(self.values) + len(monic))
            self.values += self.field.roots(monic)
        self.nodes = [self.field.node(value) for value in self.values]
        self.sampler = GenericEvaluator(ring.sample)
        self._samples = [acb(ball) for ball in self.sampler.balls(self.nodes, 2 * self.bits)]
        self._movable = [m for m in self._members.values() if len(m) > 1 and self.nodes[m[0]].level > CONSTANT]
        singles = [self.fingerprint([int(a == b) for b in range(len(self))]) for a in range(len(self))]
        if len(set(singles)) < len(singles):
            raise _coincidence()

    def __len__(self) -> int:
        return len(self.values)

    def _choose_field(self, tape: Tape, force_tape: bool) -> Fractions:
        higher = [monic for monic in self.polynomials.values() if len(monic) > 1]
        is_rational = self.ring.generators == [S]
        if is_rational and not higher:
            return Rationals(self.ring, tape)
        if is_rational and len(higher) == 1 and len(higher[0]) == 2:
            return Surds(self.ring, tape, higher[0])
        return Taped(self.ring, tape, self.bits) if higher or force_tape else Fractions(self.ring, tape)

    def fingerprint(self, counts: Sequence[int]) -> tuple[int, int]:
        """The real and imaginary part of a sum of modes, as integers that are equal for equal sums."""
        with precision(2 * self.bits):
            value = sum((count * mode for count, mode in zip(counts, self._samples)), acb(0))
            if not value.is_finite():
                raise _coincidence()
            # The offset keeps simple values away from the points where rounding jumps.
            parts = [part.mid() * arb((1, self.bits // 2)) + fmpq(3, 7) for part in (value.real, value.imag)]
            real, imaginary = (int(part.mid().floor().unique_fmpz()) for part in parts)
        return real, imaginary

    def signature(self, counts: Sequence[int]) -> tuple[Any, ...]:
        """Equal for two sums of modes that are equal however the parameters order the roots."""
        uneven = [tuple(counts[a] - counts[members[0]] for a in members) for members in self._movable]
        return (*self.fingerprint(counts), *uneven)

    def vanishes(self, counts: Sequence[int]) -> bool:
        signature = self.signature(counts)
        if signature[:2] == (0, 0) and any(map(any, signature[2:])):
            raise _coincidence()
        return signature[:2] == (0, 0)

    @property
    def are_numbers(self) -> bool:
        return not self._movable

    def may_be_complex(self) -> bool:
        """Whether symbolic modes leave the real line for some of a spread of positive parameters."""
        nodes = [self.nodes[a] for members in self._movable for a in members]
        for trial in range(24 if nodes else 0):
            scaled = {
                symbol: value * 3 ** (pow(11, 7 * trial + 13 * k + k * trial, 1009) % 7)
                for k, (symbol, value) in enumerate(self.ring.sample.items())
            }
            if any(not ball.imag.contains(0) for ball in Evaluator(scaled).balls(nodes, 256)):
                return True
        return False

    def residues(self, entry: Fraction) -> dict[tuple[int, int], Any]:
        """The coefficient of t^q / q! exp(-kappa_a t), by (a, q), in the inverse transform of an entry."""
        entry = entry.reduced()
        poles = {n: e for n, e in entry.bottom.items() if n in self._members}
        scale = Fraction(self.ring, self.ring.context.constant(1), dict(entry.bottom.items() - poles.items()))
        for number, exponent in poles.items():
            scale *= self._leads[number] ** -exponent
        top = [self.field.lift(c * scale) for c in self._coefficients(entry.top)]
        multiplicities = {a: int(exponent) for number, exponent in poles.items() for a in self._members[number]}
        found: dict[tuple[int, int], Any] = {}
        for a, count in multiplicities.items():
            # The Taylor series in h = s + kappa_a of the entry times h^count.
            series = []
            for k in range(count):
                value = self.values[a] * 0
                for j in range(len(top) - 1, k - 1, -1):
                    value = top[j] * math.comb(j, k) - value * self.values[a]
                series.append(value)
            for b, times in multiplicities.items():
                if b != a:
                    # One difference serves both orders of a pair.
                    inverse = 1 / (self.values[max(a, b)] - self.values[min(a, b)]) * (1 if b > a else -1)
                    for _ in range(times):
                        for k in range(count):
                            series[k] = (series[k] - series[k - 1] if k else series[k]) * inverse
            found |= {(a, count - 1 - k): self.field.tidy(value) for k, value in enumerate(series) if value}
        return found


def _coincidence() -> NoClosedFormError:
    return NoClosedFormError(
        "irrational modes of this model coincide or resonate in a way that has no general closed form; "
        "give the parameters rational values with subs, or call the formula to evaluate it"
    )

"""The renewal equation F = g * (source + F), solved by collocation on a mesh that adapts as it marches.

The source is convolved on its own mesh, and the response's mesh has an edge wherever a jump of the
kernel lands. Panels grow geometrically, so a heavy tail costs a few dozen of them.
"""

from __future__ import annotations

import bisect

import numpy as np
import scipy

from hawkes_sym.kernels.piecewise import NODES, SIZE, TO_SERIES, WEIGHTS, Panels, basis, roughness
from hawkes_sym.numeric.signals import KernelMatrix, Signal

MAX_PANELS = 3000
#: How many of the source's edges the response takes over, so that it steps over none of its features.
_GUIDES = 32
_ENDS = basis(np.array([0.0, 1.0]))


def _moments(shapes: Panels, edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The convolution at each time of each function in `shapes` with each basis polynomial on `edges`."""
    cuts = shapes.edges[: np.searchsorted(shapes.edges, times[-1] - edges[0]) + 1]
    column = times[:, None]
    # A cut is exact either as a lag or as a position. Both are kept, since far out one loses the other.
    lags = np.hstack([np.broadcast_to(cuts, (len(times), len(cuts))), np.maximum(column - edges[::-1], 0)])
    places = np.hstack([column - cuts, np.minimum(edges[::-1], column)])
    order = np.lexsort((-places, lags))
    lags, places = np.take_along_axis(lags, order, 1), np.take_along_axis(places, order, 1)
    widths = np.where(lags[:, 1:] < np.abs(places[:, 1:]), np.diff(lags), -np.diff(places))
    row, k = np.nonzero(
        (widths > 0) & (places[:, 1:] >= edges[0]) & (places[:, :-1] <= edges[-1]) & (lags[:, :-1] < cuts[-1])
    )
    steps = widths[row, k, None] * NODES
    positions = places[row, k, None] - steps
    panel = np.clip(np.searchsorted(edges, positions[:, SIZE // 2], side="right") - 1, 0, len(edges) - 2)
    fractions = np.clip((positions - edges[panel, None]) / np.diff(edges)[panel, None], 0, 1)
    weighted = shapes.sample(lags[row, k, None] + steps) * (widths[row, k, None] * WEIGHTS)[..., None]
    pieces = weighted.transpose(0, 2, 1) @ basis(fractions)
    count, cells = len(edges) - 1, row * (len(edges) - 1) + panel
    adding = scipy.sparse.csc_array((np.ones(len(row)), cells, np.arange(len(row) + 1)), (len(times) * count, len(row)))
    result = adding @ pieces.reshape(len(row), pieces.shape[1] * SIZE)
    return result.reshape(len(times), count, -1, SIZE).transpose(0, 2, 1, 3)


class March:
    """One solve, for a source without Dirac masses. The kernel acts on earlier values of the coordinate.

    Without `feedback` the equation is F = g * source.
    """

    def __init__(self, kernel: KernelMatrix, source: Signal, upward: bool, feedback: bool = True) -> None:
        self.feedback = feedback
        self.kernel, self.source, self.matrix = kernel, source, kernel.matrix(upward)
        self.edges = [source.smooth.edges[0]]
        self._response = np.empty((0, SIZE, kernel.dim))
        self._area = np.zeros(kernel.dim)
        self.mass = source.smooth.mass().max()
        self._height = np.abs(source.smooth.series).sum(axis=1).max()
        #: Whether some panel had to be accepted with too large an error.
        self.is_rough = False

    def _apply(self, values: np.ndarray) -> np.ndarray:
        return (self.matrix @ values.reshape(len(values), -1).T).T

    def _known(self, shapes: Panels, edges: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the source and the earlier panels give at `times`, and the weights of the last panel's series."""
        source = self.source.smooth
        reached = min(len(source.series), max(1, int(np.searchsorted(source.edges, times[-1]))))
        values = np.tensordot(_moments(shapes, source.edges[: reached + 1], times), source.series[:reached], 2)
        if not self.feedback:
            return values, np.zeros((*values.shape[:2], SIZE))
        own = _moments(shapes, edges, times)
        return values + np.tensordot(own[:, :, :-1], self._response, 2), own[:, :, -1]

    def _panel(self, end: float) -> tuple[np.ndarray, float]:
        """The series of the response on the next panel, and its error over that allowed."""
        edges, width = np.array([*self.edges, end]), end - self.edges[-1]
        history, local = self._known(self.kernel.shapes, edges, np.r_[edges[-2], edges[-2] + width * NODES, end])
        values = self._solve(local[1:-1] @ TO_SERIES, self._apply(history[1:-1]))
        series, size = TO_SERIES @ values, np.abs(values).max(axis=0)
        tolerance, floor = self.kernel.resolution
        allowed = tolerance * (size + 1e-4 * size.max()) + floor * self.mass / width + 1e-300
        # The residual at the two ends exposes a layer that is thinner than the distance to the nearest node.
        residual = np.abs(self._apply(history[[0, -1]] + local[[0, -1]] @ series) - _ENDS @ series).max(axis=0)
        blur = 4e-16 * abs(end) / self.kernel.scale * self._height
        excess = (np.maximum(roughness(series), (residual - blur) / 4) / allowed).max()
        if self.kernel.is_bumpy and excess <= 1:
            # The response's integral is known another way, which exposes a bump between the nodes.
            history, local = self._known(self.kernel.cumulative, edges, edges[-1:])
            area = self._apply(history + local @ series)[0]
            missed = np.abs(area - self._area - width * series[0]).max()
            if missed > 30 * max(tolerance, 1e-11) * (self.mass + np.abs(area).max()):
                excess = 1e3
        return series, excess if np.isfinite(excess) else 1e9

    def _solve(self, local: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The values at the nodes, which feed back on themselves through `local`."""
        dim, size = self.kernel.dim, known.size
        if isinstance(self.matrix, np.ndarray) and dim < 40:
            feedback = np.einsum("prn,irj->pinj", local, self.matrix.reshape(dim, -1, dim))
            return np.linalg.solve(np.eye(size) - feedback.reshape(size, size), known.ravel()).reshape(known.shape)
        operator = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda x: x - self._apply(local @ x.reshape(known.shape)).ravel(), dtype=float
        )
        scale = np.abs(known).max() or 1.0
        values, failed = scipy.sparse.linalg.gmres(operator, known.ravel() / scale, rtol=1e-13, restart=60, maxiter=3)
        return values.reshape(known.shape) * (np.nan if failed else scale)

    def run(self, end: float, until_negligible: bool = False) -> Signal:
        """March to `end`; or past it, until the tail no longer matters beside the values so far."""
        kernel = self.kernel
        last = max(1e14 * max(kernel.extent, end), self.source.smooth.edges[-1]) if until_negligible else end
        knots = kernel.echoes(self.source, last)
        guides = self.source.smooth.edges
        cuts = sorted({*knots, *guides[:: 1 + len(guides) // _GUIDES].tolist(), last})
        cuts = cuts[: cuts.index(last) + 1]
        width = max(kernel.scale, -self.edges[0] / 4)
        sizes: list[float] = []
        while (start := self.edges[-1]) < last or not sizes:
            least = max(1e-13 * abs(start), 1e-30 * kernel.scale)
            cut = cuts[min(bisect.bisect_right(cuts, start + 0.01 * least), len(cuts) - 1)]
            stop = max(cut, start + least) if start + 1.2 * width >= cut else start + width
            series, excess = self._panel(stop)
            if excess > 1 and stop - start > 4 * least and len(sizes) < MAX_PANELS:
                width = (stop - start) * np.clip(0.8 * excess ** (-1 / 8), 0.2, 0.6)
                continue
            self.is_rough |= (len(sizes) >= MAX_PANELS and excess > 1) or not np.isfinite(series).all()
            grown = (stop - start) * min(3, 0.9 * max(excess, 1e-9) ** (-1 / 8))
            width = max(grown, width * (stop == cut), 2 * (stop - start) * (len(sizes) >= MAX_PANELS))
            if knots.get(stop, SIZE) <= 2 and len(sizes) < MAX_PANELS:  # what follows a jump has the kernel's own scale
                width = min(width, max(kernel.extent, 8 * least))
            self.edges.append(stop)
            self._response = np.concatenate([self._response, series[None]])
            self._area += (stop - start) * series[0]
            first, past = np.searchsorted(guides, [start, stop])
            driving = self.source.smooth.series[max(0, first - 1) : past] if start < guides[-1] else 0 * series
            sizes.append(max(np.abs(part).sum(axis=-2).max() for part in (series, driving)))
            if until_negligible and self._is_spent(sizes, end):
                break
        return Signal(Panels(np.array(self.edges), self._response), {}, knots)

    def _is_spent(self, sizes: list[float], needed: float) -> bool:
        here, horizon = self.edges[-1], needed + self.kernel.extent
        guides, series = self.source.smooth.edges, self.source.smooth.series
        if np.abs(series[guides[:-1] > here]).max(initial=0) > sizes[-1]:  # more of the source is yet to come
            return False
        if here < 3 * horizon:
            return False
        recent = max(sizes[max(0, bisect.bisect(self.edges, here / 2) - 1) :])
        near = max(sizes[max(0, bisect.bisect(self.edges, horizon / 2) - 1) :])
        # The tail may meet one like itself in a product, or else a factor that hardly falls, such as a long service.
        allowed = 1e-3 * self.kernel.resolution.tolerance * self.mass
        return bool(recent**2 * here <= allowed * near and recent * here <= allowed)

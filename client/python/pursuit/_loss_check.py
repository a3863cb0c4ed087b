"""The proof of one problem whose fit is a sum of losses."""

import numpy as np

from ._arrays import Array, as_numbers
from ._check import DATA_ROUNDING, FLOOR, PRODUCT_ROUNDING, ROUNDING, Check, Model
from ._check import clipped, dot, length, median_size, ratio
from ._losses import Loss, split_name
from ._unpenalised import widened


class LossCheck(Check):
    """One problem with a loss, sample weights, an offset or an intercept."""

    def __init__(
        self, model: Model, b: Array, x: Array, field: Array | None, offset: Array, shift: float
    ) -> None:
        super().__init__(model, b, x, field)
        given = self.problem.sample_weights
        weights = 1 if given is None else as_numbers(given, "sample_weights").reshape(-1, 1)
        weights = np.broadcast_to(weights * model.A.seen()[:, None], b.shape)
        # The arrays below hold only what has weight.
        self.counted, self.measurements = weights > 0, weights.sum()
        self.s, self.offset = widened(weights[self.counted]), offset[self.counted]
        self.t = model.A.multiply(self.x)[self.counted] + self.offset + shift
        kind, number = split_name(self.problem.loss)
        self.loss = Loss(kind, number or 0, self.b[self.counted])

    def cost(self, y: Array, value: float) -> float:
        return 0

    def orthogonal(self, y: Array) -> Array:
        """y must be so already, since a projection could take it out of the loss's slopes."""
        return y * (length(y - super().orthogonal(y)) <= ROUNDING * length(y))

    def slopes(self, y: Array, value: float) -> tuple[Array, float]:
        """The loss's slopes that y stands for, and the rest of the bound that it proves."""
        total = y.sum() if self.problem.intercept else 0
        balanced = abs(total) <= PRODUCT_ROUNDING * length(y, 1) and not y[~self.counted].any()
        if balanced and y.any() and (dual := self.dual(y - abs(y) * total / length(y, 1), value)):
            u = dual.y[self.counted] / self.s * (value if self.problem.model == "lasso" else 1)
            if length(u - self.loss.admitted(u)) <= PRODUCT_ROUNDING * length(u):
                return self.loss.admitted(u), dual.rest
        return np.zeros_like(self.t), 0

    def spread(self) -> Array:
        """The data, less the offset and what is not penalised."""
        data = self.d[self.counted] - self.offset
        return np.asarray(data - np.median(data) if self.problem.intercept else data)

    def run(self, y: Array, reported: float) -> tuple[float, float, float, float]:
        if not self.is_allowed():
            return np.inf, 0, np.inf, np.inf
        loss, value, penalty = self.loss, self.parameter(reported), self.penalty()
        u, rest = self.slopes(widened(y), value)
        root, r = np.sqrt(self.s), loss.targets() - self.t
        rounding = 2 * DATA_ROUNDING * (length(root * self.t) + length(root * self.offset))
        if penalty == 0 and length(root * r) <= rounding:
            return 0, 0, 0, 0
        if self.problem.model == "bpdn":
            bound = max(0.0, dot(r, self.s * u) + rest - value * length(root * u))
            least = (FLOOR if value > 0 else 1) * length(root * self.spread())
            violation = ratio(length(root * r) - value - rounding, max(value, least))
            return penalty, bound, ratio(abs(penalty - bound), penalty), violation

        def sides(t: Array) -> tuple[float, float]:
            lower = float(self.s @ loss.tangents(t, u)) / value + rest
            return penalty + float(self.s @ loss.values(t)) / value, max(0.0, lower)

        objective, bound = sides(self.t)
        gap = ratio(abs(objective - bound), objective) if objective < np.inf else np.inf
        if loss.kind in ("huber", "quantile"):
            size = 20 * max(median_size(self.spread()), FLOOR * median_size(loss.b)) or np.inf
            nearer = clipped(r, size + loss.number * (loss.kind == "huber"))
            # With the measurements moved, and not the predictions, which would lose their digits.
            loss = Loss(loss.kind, loss.number, self.t + nearer)
            upper, lower = sides(self.t)
            blur = DATA_ROUNDING * dot(np.abs(loss.b), self.s * np.abs(u)) / value
            gap = max(gap, ratio(abs(upper - lower) - blur, upper))
        return objective, bound, gap, loss.violation(self.t)

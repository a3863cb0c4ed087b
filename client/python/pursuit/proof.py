"""Checks a result by weak duality, in NumPy, sharing no code with the service.

A y that meets the dual constraints gives a lower bound on every x's objective. So an x that meets
its own constraint, with an objective close to that bound, is close to optimal. Products are taken
in extended precision. Where the service computes an operator only to a stated accuracy, the check
allows for that.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from ._arrays import Array, as_numbers, as_shape
from ._losses import Loss, split_name
from ._priors import Term
from ._unpenalised import EPSILON, MOST_DIRECTIONS, Unpenalised, orthonormal_basis, widened
from .operators import Matrix, as_operator
from .problem import Problem

# How well an equation between computed vectors can hold, relative to their size.
_ROUNDING = 1e-8
# Likewise for an entry of A*y, relative to the lengths of y and of its column.
_PRODUCT_ROUNDING = 1e-11
# The share of b's norm that is the rounding of b itself.
_DATA_ROUNDING = 8 * EPSILON
# A delta, or an objective of l1-ball, counts as at least this share of its value at x = 0.
_FLOOR = 1e-6


def _median_size(values: Array) -> float:
    sizes = np.sort(np.abs(values[values != 0]))
    count = len(sizes)
    if 10 * count <= 9 * values.size:
        # Outliers are under half of all measurements, but can be most of those that are not zero.
        jumps = 1 + np.flatnonzero(np.diff(np.frexp(sizes)[1]) > 7)
        count = int(min(jumps[2 * (count - jumps) < values.size], default=count))
    return float(sizes[count // 2]) if count else 0.0


@dataclass(frozen=True)
class Proof:
    """True if the gap and the violation are within the tolerance.

    For a batch, the objectives and bounds are summed, and the gap and violation are the worst.
    """

    objective: float
    lower_bound: float
    gap: float
    violation: float
    tolerance: float

    def __bool__(self) -> bool:
        # The margin is for rounding that differs from the service's.
        limit = 1.001 * self.tolerance + 1e-14
        return bool(self.gap <= limit and self.violation <= limit)


def _ratio(part: float, whole: float) -> float:
    return 0.0 if part <= 0 else float(part / whole) if whole else np.inf


def _length(array: Array, order: int = 2) -> float:
    return float(norm(array.ravel(), order))


def _dot(u: Array, v: Array) -> float:
    return float(np.vdot(u, v).real)


def _cut(array: Array, most: float) -> Array:
    """With no magnitude over `most`."""
    sizes = np.abs(array)
    return array * np.divide(most, sizes, out=np.ones_like(sizes), where=sizes > most)


class _Model:
    """What the problems of a batch have in common."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.A = problem, as_operator(problem.A).sized_for(problem.b)
        shape = self.A.shapes()[1] if problem.shape is None else as_shape(problem.shape)
        self.terms = [Term(prior, shape) for prior in problem.priors()]
        self.synthesis = self.terms[0].kind == "frame-synthesis"
        self.bounded = problem.nonneg or problem.lower is not None or problem.upper is not None
        self.lower, self.upper = (
            as_numbers(unset if bound is None else bound, "a bound").reshape(-1, 1)
            for bound, unset in ((problem.lower, -np.inf), (problem.upper, np.inf))
        )
        if problem.nonneg:
            self.lower = self.lower.clip(0)
        kind = self.terms[0].kind if len(self.terms) == 1 else "sum"
        self.plain_nonneg = kind == "l1" and not self.lower.any() and np.all(self.upper == np.inf)
        is_analysis = kind in ("sum", "tv", "tv-aniso", "frame-analysis")
        self.has_dual_field = is_analysis or (self.bounded and not self.plain_nonneg)
        self.by_coefficient = not is_analysis and not problem.elastic_net
        self.unpenalised = Unpenalised(self.A, self.terms, shape, self.by_coefficient)

    @functools.cached_property
    def column_lengths(self) -> Array:
        """Roughly, from a few random products."""
        probes = np.random.default_rng(0).standard_normal((self.A.sizes()[0], 4))
        lengths = np.abs(self.A.multiply(probes, adjoint=True)).max(axis=1, keepdims=True)
        # A transform spreads the rounding of a typical column to all, even to one that is zero.
        typical = np.median(lengths[lengths > 0]) if lengths.any() else 0
        return lengths + typical * _DATA_ROUNDING / _PRODUCT_ROUNDING

    def uncertainty(self, y: Array) -> Array:
        """Of each entry of A*y."""
        return (_PRODUCT_ROUNDING + self.A.accuracy()) * _length(y) * self.column_lengths

    @functools.cached_property
    def rows(self) -> tuple[Array, Array]:
        """A matrix's row lengths, and which rows are only rounding beside the others."""
        assert isinstance(self.A, Matrix)
        balanced = self.A.row_lengths(unit_columns=True)
        return self.A.row_lengths(), balanced <= 4 * self.A.shape[1] * EPSILON * balanced.max()


@dataclass(frozen=True)
class _Dual:
    """A y that meets the dual constraints. It proves the lower bound Re r*y + `rest`.

    That is Re b*y less the conjugates' costs, with b = r + Ax and A*y = K*p + q put in, so that no
    part of b which x fits can cancel in it.
    """

    y: Array
    rest: float

    def bound(self, r: Array) -> float:
        return max(0.0, _dot(r, self.y) + self.rest)


class _Check:
    """One problem. Each array has one column, or those that `joint` ties together."""

    def __init__(self, model: _Model, b: Array, x: Array, field: Array | None) -> None:
        self.model, self.problem, self.terms = model, model.problem, model.terms
        seen = model.A.seen()[:, None]
        self.b, self.measurements = widened(np.where(seen, b, 0)), int(seen.sum()) * b.shape[1]
        self.x, self.field = widened(x), None if field is None else widened(field)
        if model.synthesis and self.field is not None:
            self.coefficients = [self.field[: self.terms[0].count]]
        else:
            self.coefficients = [term.K.multiply(self.x) for term in self.terms]
        self.r = self.b - model.A.multiply(self.x)

    def is_allowed(self) -> bool:
        """Whether x is within its bounds, and is what its coefficients make."""
        model, x = self.model, self.x
        inside = (x.imag == 0) & (model.lower <= x.real) & (x.real <= model.upper)
        if model.bounded and not inside.all():
            return False
        if not model.synthesis:
            return bool(np.isfinite(x).all())
        [c] = self.coefficients
        error = self.terms[0].K.multiply(c, adjoint=True) - x
        return _length(error) <= _ROUNDING * max(_length(x), _length(c))

    @functools.cached_property
    def d(self) -> Array:
        """b, less what the unpenalised part of x fits."""
        free = self.model.unpenalised.part_of(self.x, self.coefficients[0])
        return self.b - self.model.A.multiply(free) if free.any() else self.b

    @functools.cached_property
    def unfitted(self) -> Array:
        """b, less all that an unpenalised signal could fit."""
        planes = self.x.shape[1] * (2 if np.iscomplexobj(self.r) else 1)
        if self.model.bounded or planes * self.model.unpenalised.directions > MOST_DIRECTIONS:
            return self.d
        return self.model.unpenalised.unfitted(self.d)

    @functools.cached_property
    def outlier_size(self) -> float:
        return 10 * max(_median_size(self.d), _FLOOR * _median_size(self.b)) or np.inf

    def penalty(self) -> float:
        total = self.problem.elastic_net * _length(self.x) ** 2 / 2
        for term, coefficients in zip(self.terms, self.coefficients):
            # Where x is rounded, its transform does not have exact zeros.
            is_exact = term.kind == "l1" or term.is_variation
            if is_exact or _length(coefficients[~term.free]) > _DATA_ROUNDING * _length(self.x):
                total += float(term.limits @ term.magnitudes(coefficients))
        return total

    def parameter(self, reported: float) -> float:
        problem = self.problem
        if problem.mu_ratio is not None or isinstance(problem.sigma, str):
            return reported
        if problem.sigma is not None:
            return problem.sigma * self.measurements**0.5
        return problem.delta or problem.mu or problem.nu or problem.tau or 0.0

    def run(self, y: Array, reported: float) -> tuple[float, float, float, float]:
        """The objective, the lower bound, the gap and the violation."""
        if not self.is_allowed():
            return np.inf, 0, np.inf, np.inf
        kind, value, r = self.problem.model, self.parameter(reported), self.r
        penalty, misfit, data = self.penalty(), _length(r), _length(self.b)
        objective, violation = penalty, 0.0
        if kind == "lasso":
            objective += _ratio(misfit**2 / 2, value)
        elif kind == "l1l1":
            objective += _ratio(_length(r, 1), value)
        elif kind == "l1-ball":
            objective, violation = misfit**2 / 2, _ratio(penalty - value, value)
        else:
            violation = self.ball_violation(value) if value > 0 else self.equality_violation()
        if penalty == 0 and misfit <= 2 * _DATA_ROUNDING * data:
            # What the prior leaves free fits b, up to its rounding and that of the service's Ax.
            return 0, 0, 0, violation

        dual = self.dual(widened(y), value) or _Dual(np.zeros_like(r), 0)
        bound = dual.bound(r)
        excess = abs(objective - bound)
        gap = _ratio(excess, objective)
        if kind == "l1-ball":
            rounding = _DATA_ROUNDING * data
            strict_floor = _FLOOR * _length(self.unfitted) ** 2 / 2
            gap = max(
                _ratio(excess, max(objective, _FLOOR * data**2 / 2)),
                _ratio(excess - rounding * (misfit + rounding), max(objective, strict_floor)),
            )
        elif kind == "l1l1":
            cut = _cut(r, self.outlier_size)
            nearer = penalty + _ratio(_length(cut, 1), value)
            rounding = _ratio(_DATA_ROUNDING * _length(self.b - r + cut, 1), value)
            gap = max(gap, _ratio(abs(nearer - dual.bound(cut)) - rounding, nearer))
        return objective, bound, gap, violation

    def excess_misfit(self, delta: float, order: int, scales: Array | float = 1) -> float:
        """The misfit beyond delta: beside b, and beyond rounding beside what is not fitted."""
        r, b, unfitted = (_length(scales * v, order) for v in (self.r, self.b, self.unfitted))
        share = _FLOOR if delta > 0 else 1
        return max(
            _ratio(r - delta, max(delta, share * b)),
            _ratio(r - delta - _DATA_ROUNDING * b, max(delta, share * unfitted)),
        )

    def equality_violation(self) -> float:
        scalings: list[Array | float] = [1]
        if isinstance(self.model.A, Matrix):
            # Otherwise a short row could be ignored.
            (lengths, negligible), sizes = self.model.rows, np.abs(self.b).max(axis=1)
            is_rounding = negligible & (sizes <= 4 * len(self.x) * EPSILON * sizes.max())
            scalings.append(1 / np.where(is_rounding | (lengths == 0), np.inf, lengths)[:, None])
        orders = (1, 2) if self.problem.model == "bp-l1" else (2,)
        return max(self.excess_misfit(0, order, scales) for order in orders for scales in scalings)

    def ball_violation(self, delta: float) -> float:
        if self.problem.model == "bpdn":
            return self.excess_misfit(delta, 2)
        misfit = _length(self.r, 1)
        r, d = (_length(_cut(array, self.outlier_size), 1) for array in (self.r, self.d))
        excess = misfit - delta - _DATA_ROUNDING * _length(self.b, 1)
        without_outliers = _ratio(excess, max(delta - misfit + r, _FLOOR * d))
        return max(self.excess_misfit(delta, 1), without_outliers)

    def dual_fields(self, z: Array) -> list[Array] | None:
        """Each prior's p, for z = A*y."""
        model, K = self.model, self.terms[0].K
        if not model.has_dual_field:
            return [z.real.clip(0) if model.plain_nonneg else K.multiply(z)]
        if self.field is None:
            return None
        if model.synthesis:
            return [K.multiply(self.field[-len(z) :])]
        ends = np.cumsum([term.count for term in self.terms])
        return np.split(self.field, ends[:-1]) if ends[-1] == len(self.field) else None

    def cost_of_bounds(self, y: Array, z: Array, fields: list[Array]) -> float:
        """The most that q = z - K*p gains within the bounds, beyond what it does at x."""
        if not self.model.has_dual_field and not self.model.bounded:
            return 0
        q = z - sum(term.K.multiply(p, adjoint=True) for term, p in zip(self.terms, fields))
        room: Array = np.full(q.shape, np.inf)
        if self.model.bounded:
            q = q.real
            room = np.where(q > 0, self.model.upper - self.x.real, self.x.real - self.model.lower)
        size = max(_length(array) for array in (z, *fields))
        excess = (np.abs(q) - self.model.uncertainty(y)).clip(0)
        if _length(excess[room == np.inf]) > _ROUNDING * size:
            return np.inf
        charged = (room < np.inf) & (excess > _PRODUCT_ROUNDING * size)
        return _dot(np.abs(q[charged]), room[charged])

    def vanishes_where_free(self, term: Term, p: Array, y: Array) -> bool:
        """To rounding: beside its own column under plain l1, and else beside all of p."""
        rounding = self.model.uncertainty(y)
        if term.kind == "l1" and not self.model.has_dual_field:
            allowed = rounding[term.free] + _DATA_ROUNDING * _length(p)
        else:
            allowed = _length(rounding) + _ROUNDING * max(np.abs(p).max(), term.limits.max())
        return bool(np.all(np.abs(p[term.free]) <= allowed))

    def orthogonal(self, y: Array) -> Array:
        """To what the unpenalised part can fit."""
        return self.model.unpenalised.unfitted(y)

    def is_orthogonal_where_loose(self, y: Array) -> bool:
        """To the columns that no prior on the entries penalises, and that no bound holds back."""
        model = self.model
        if self.problem.elastic_net or any(term.kind != "l1" for term in self.terms):
            return True
        free = np.flatnonzero(np.all([term.free for term in self.terms], axis=0))
        if not 0 < len(free) <= MOST_DIRECTIONS:
            return True
        columns = model.A.multiply((np.arange(len(self.x))[:, None] == free).astype(float))
        room = np.minimum(model.upper - self.x.real, self.x.real - model.lower)[free].min(axis=1)
        lengths = norm(columns, axis=0)
        loose = room > np.divide(0.1 * _length(self.b), lengths, out=room * 1, where=lengths > 0)
        loose &= lengths > (0 if isinstance(model.A, Matrix) else _ROUNDING * lengths.max())
        if not loose.any():
            return True
        if model.bounded:
            # x is then real, and moves the real and imaginary parts together.
            columns, y = (np.vstack([array.real, array.imag]) for array in (columns, y))
        return _length(orthonormal_basis(columns[:, loose]).conj().T @ y) <= _ROUNDING * _length(y)

    def cost(self, y: Array, value: float) -> float:
        """The conjugate of the fit, for the model's parameter."""
        costs = {"bpdn": _length(y), "bp-l1": float(np.abs(y).max()), "lasso": _length(y) ** 2 / 2}
        return value * costs.get(self.problem.model, 0)

    def dual(self, y: Array, value: float) -> _Dual | None:
        """None if y proves nothing."""
        model, kind, ridge = self.model, self.problem.model, self.problem.elastic_net
        # Nearly orthogonal to free columns that are nearly dependent is far from orthogonal.
        projects = model.by_coefficient and not model.bounded
        projects = projects and model.unpenalised.directions <= MOST_DIRECTIONS
        if projects:
            y = self.orthogonal(y)
        elif not self.is_orthogonal_where_loose(y):
            return None
        z = model.A.multiply(y, adjoint=True)
        fields = self.dual_fields(z)
        if fields is None or not all(np.isfinite(array).all() for array in (z, *fields)):
            return None

        gain, reach = -self.cost_of_bounds(y, z, fields), 0.0
        for term, p, coefficients in zip(self.terms, fields, self.coefficients):
            if ridge and term is self.terms[0]:
                gain += _dot(coefficients, p)
                continue
            if term.free.any() and not projects and not self.vanishes_where_free(term, p, y):
                return None
            gain += _dot(coefficients[~term.free], p[~term.free])
            costly = term.limits > 0
            reach = float(np.max(term.magnitudes(p)[costly] / term.limits[costly], initial=reach))
        if kind == "l1-ball":
            return _Dual(y, gain - _length(y) ** 2 / 2 - value * reach)

        # Any y can be scaled down until it meets the constraints.
        shrink = max(1, reach, value * float(np.abs(y).max()) if kind == "l1l1" else 0)
        y = y / shrink
        rest = gain / shrink - self.cost(y, value)
        if ridge:
            beyond = self.terms[0].magnitudes(fields[0]) / shrink - self.terms[0].limits
            rest -= _length(beyond.clip(0)) ** 2 / (2 * ridge)
        return _Dual(y, rest)


class _LossCheck(_Check):
    """One problem with a loss, sample weights, an offset or an intercept."""

    def __init__(
        self, model: _Model, b: Array, x: Array, field: Array | None, offset: Array, shift: float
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
        return y * (_length(y - super().orthogonal(y)) <= _ROUNDING * _length(y))

    def slopes(self, y: Array, value: float) -> tuple[Array, float]:
        """The loss's slopes that y stands for, and the rest of the bound that it proves."""
        total = y.sum() if self.problem.intercept else 0
        balanced = abs(total) <= _PRODUCT_ROUNDING * _length(y, 1) and not y[~self.counted].any()
        if balanced and y.any() and (dual := self.dual(y - abs(y) * total / _length(y, 1), value)):
            u = dual.y[self.counted] / self.s * (value if self.problem.model == "lasso" else 1)
            if _length(u - self.loss.admitted(u)) <= _PRODUCT_ROUNDING * _length(u):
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
        rounding = 2 * _DATA_ROUNDING * (_length(root * self.t) + _length(root * self.offset))
        if penalty == 0 and _length(root * r) <= rounding:
            return 0, 0, 0, 0
        if self.problem.model == "bpdn":
            bound = max(0.0, _dot(r, self.s * u) + rest - value * _length(root * u))
            least = (_FLOOR if value > 0 else 1) * _length(root * self.spread())
            violation = _ratio(_length(root * r) - value - rounding, max(value, least))
            return penalty, bound, _ratio(abs(penalty - bound), penalty), violation

        def sides(t: Array) -> tuple[float, float]:
            lower = float(self.s @ loss.tangents(t, u)) / value + rest
            return penalty + float(self.s @ loss.values(t)) / value, max(0.0, lower)

        objective, bound = sides(self.t)
        gap = _ratio(abs(objective - bound), objective) if objective < np.inf else np.inf
        if loss.kind in ("huber", "quantile"):
            size = 20 * max(_median_size(self.spread()), _FLOOR * _median_size(loss.b)) or np.inf
            nearer = _cut(r, size + loss.number * (loss.kind == "huber"))
            # With the measurements moved, and not the predictions, which would lose their digits.
            loss = Loss(loss.kind, loss.number, self.t + nearer)
            upper, lower = sides(self.t)
            blur = _DATA_ROUNDING * _dot(np.abs(loss.b), self.s * np.abs(u)) / value
            gap = max(gap, _ratio(abs(upper - lower) - blur, upper))
        return objective, bound, gap, loss.violation(self.t)


def _as_columns(offset: Any, b: Array) -> Array:
    """It is one number, or one for each row of b, or one for each entry."""
    values = as_numbers(0 if offset is None else offset, "offset")
    return np.broadcast_to(values.reshape(min(values.size, len(b)), -1), b.shape)


def check(
    problem: Problem,
    x: Array,
    y: Array,
    field: Array | None,
    parameters: list[float],
    tolerance: float,
    intercepts: Array | float = 0,
) -> Proof:
    """With mu_ratio or sigma="auto", the proof is for the `parameters` that the service found."""
    model = _Model(problem)
    count = np.size(problem.b) // model.A.sizes()[0]
    parts = [slice(None)] if problem.joint else [slice(k, k + 1) for k in range(count)]
    b, x, y = (np.reshape(v, (-1, count)) for v in (problem.b, x, y))
    if problem.loss == "logistic":
        b = np.asarray(b == b[model.A.seen()].max(), float)
    offsets, shifts = _as_columns(problem.offset, b), np.broadcast_to(intercepts, len(parts))
    plain = problem.loss == "squared" and problem.sample_weights is None and problem.offset is None
    figures = []
    for part, parameter, shift in zip(parts, parameters, shifts, strict=True):
        field_part = None if field is None else field.reshape(-1, count)[:, part]
        given = model, b[:, part], x[:, part], field_part
        if plain and not problem.intercept:
            one = _Check(*given)
        else:
            one = _LossCheck(*given, offsets[:, part], shift * bool(problem.intercept))
        figures.append(one.run(y[:, part], parameter))
    table = np.array(figures, float)
    sums, worst = table.sum(axis=0).tolist(), table.max(axis=0).tolist()
    return Proof(sums[0], sums[1], worst[2], worst[3], tolerance + model.A.accuracy())

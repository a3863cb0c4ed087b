"""The proof of one problem whose fit is a norm of b - Ax. `proof` says what a proof is."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from ._arrays import Array, as_numbers, as_shape
from ._priors import Term
from ._unpenalised import EPSILON, MOST_DIRECTIONS, Unpenalised, orthonormal_basis, widened
from .operators import Matrix, as_operator
from .problem import Problem

# How well an equation between computed vectors can hold, relative to their size.
ROUNDING = 1e-8
# Likewise for an entry of A*y, relative to the lengths of y and of its column.
PRODUCT_ROUNDING = 1e-11
# The share of b's norm that is the rounding of b itself.
DATA_ROUNDING = 8 * EPSILON
# A delta, or an objective of l1-ball, counts as at least this share of its value at x = 0.
FLOOR = 1e-6


def median_size(values: Array) -> float:
    sizes = np.sort(np.abs(values[values != 0]))
    count = len(sizes)
    if 10 * count <= 9 * values.size:
        # Outliers are under half of all measurements, but can be most of those that are not zero.
        jumps = 1 + np.flatnonzero(np.diff(np.frexp(sizes)[1]) > 7)
        count = int(min(jumps[2 * (count - jumps) < values.size], default=count))
    return float(sizes[count // 2]) if count else 0.0


def ratio(part: float, whole: float) -> float:
    return 0.0 if part <= 0 else float(part / whole) if whole else np.inf


def length(array: Array, order: int = 2) -> float:
    return float(norm(array.ravel(), order))


def dot(u: Array, v: Array) -> float:
    return float(np.vdot(u, v).real)


def clipped(array: Array, most: float) -> Array:
    """With no magnitude over `most`."""
    sizes = np.abs(array)
    return array * np.divide(most, sizes, out=np.ones_like(sizes), where=sizes > most)


class Model:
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
        return lengths + typical * DATA_ROUNDING / PRODUCT_ROUNDING

    def uncertainty(self, y: Array) -> Array:
        """Of each entry of A*y."""
        return (PRODUCT_ROUNDING + self.A.accuracy()) * length(y) * self.column_lengths

    @functools.cached_property
    def rows(self) -> tuple[Array, Array]:
        """A matrix's row lengths, and which rows are only rounding beside the others."""
        assert isinstance(self.A, Matrix)
        columns = self.A.column_lengths()
        balanced = self.A.row_lengths(1 / np.where(columns > 0, columns, np.inf))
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
        return max(0.0, dot(r, self.y) + self.rest)


class Check:
    """One problem. Each array has one column, or those that `joint` ties together."""

    def __init__(self, model: Model, b: Array, x: Array, field: Array | None) -> None:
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
        return length(error) <= ROUNDING * max(length(x), length(c))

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
        return 10 * max(median_size(self.d), FLOOR * median_size(self.b)) or np.inf

    def penalty(self) -> float:
        total = self.problem.elastic_net * length(self.x) ** 2 / 2
        for term, coefficients in zip(self.terms, self.coefficients):
            # Where x is rounded, its transform does not have exact zeros.
            is_exact = term.kind == "l1" or term.is_variation
            if is_exact or length(coefficients[~term.free]) > DATA_ROUNDING * length(self.x):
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
        penalty, misfit, data = self.penalty(), length(r), length(self.b)
        objective, violation = penalty, 0.0
        if kind == "lasso":
            objective += ratio(misfit**2 / 2, value)
        elif kind == "l1l1":
            objective += ratio(length(r, 1), value)
        elif kind == "l1-ball":
            objective, violation = misfit**2 / 2, ratio(penalty - value, value)
        else:
            violation = self.ball_violation(value) if value > 0 else self.equality_violation()
        if penalty == 0 and misfit <= 2 * DATA_ROUNDING * data:
            # What the prior leaves free fits b, up to its rounding and that of the service's Ax.
            return 0, 0, 0, violation

        dual = self.dual(widened(y), value) or _Dual(np.zeros_like(r), 0)
        bound = dual.bound(r)
        excess = abs(objective - bound)
        gap = ratio(excess, objective)
        if kind == "l1-ball":
            rounding = DATA_ROUNDING * data
            strict_floor = FLOOR * length(self.unfitted) ** 2 / 2
            gap = max(
                ratio(excess, max(objective, FLOOR * data**2 / 2)),
                ratio(excess - rounding * (misfit + rounding), max(objective, strict_floor)),
            )
        elif kind == "l1l1":
            cut = clipped(r, self.outlier_size)
            nearer = penalty + ratio(length(cut, 1), value)
            rounding = ratio(DATA_ROUNDING * length(self.b - r + cut, 1), value)
            gap = max(gap, ratio(abs(nearer - dual.bound(cut)) - rounding, nearer))
        return objective, bound, gap, violation

    def excess_misfit(self, delta: float, order: int, scales: Array | float = 1) -> float:
        """The misfit beyond delta: beside b, and beyond rounding beside what is not fitted."""
        r, b, unfitted = (length(scales * v, order) for v in (self.r, self.b, self.unfitted))
        share = FLOOR if delta > 0 else 1
        return max(
            ratio(r - delta, max(delta, share * b)),
            ratio(r - delta - DATA_ROUNDING * b, max(delta, share * unfitted)),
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
        misfit = length(self.r, 1)
        r, d = (length(clipped(array, self.outlier_size), 1) for array in (self.r, self.d))
        excess = misfit - delta - DATA_ROUNDING * length(self.b, 1)
        without_outliers = ratio(excess, max(delta - misfit + r, FLOOR * d))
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
        size = max(length(array) for array in (z, *fields))
        excess = (np.abs(q) - self.model.uncertainty(y)).clip(0)
        if length(excess[room == np.inf]) > ROUNDING * size:
            return np.inf
        charged = (room < np.inf) & (excess > PRODUCT_ROUNDING * size)
        return dot(np.abs(q[charged]), room[charged])

    def vanishes_where_free(self, term: Term, p: Array, y: Array) -> bool:
        """To rounding: beside its own column under plain l1, and else beside all of p."""
        rounding = self.model.uncertainty(y)
        if term.kind == "l1" and not self.model.has_dual_field:
            allowed = rounding[term.free] + DATA_ROUNDING * length(p)
        else:
            allowed = length(rounding) + ROUNDING * max(np.abs(p).max(), term.limits.max())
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
        loose = room > np.divide(0.1 * length(self.b), lengths, out=room * 1, where=lengths > 0)
        loose &= lengths > (0 if isinstance(model.A, Matrix) else ROUNDING * lengths.max())
        if not loose.any():
            return True
        if model.bounded:
            # x is then real, and moves the real and imaginary parts together.
            columns, y = (np.vstack([array.real, array.imag]) for array in (columns, y))
        return length(orthonormal_basis(columns[:, loose]).conj().T @ y) <= ROUNDING * length(y)

    def cost(self, y: Array, value: float) -> float:
        """The conjugate of the fit, for the model's parameter."""
        costs = {"bpdn": length(y), "bp-l1": float(np.abs(y).max()), "lasso": length(y) ** 2 / 2}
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
                gain += dot(coefficients, p)
                continue
            if term.free.any() and not projects and not self.vanishes_where_free(term, p, y):
                return None
            gain += dot(coefficients[~term.free], p[~term.free])
            costly = term.limits > 0
            reach = float(np.max(term.magnitudes(p)[costly] / term.limits[costly], initial=reach))
        if kind == "l1-ball":
            return _Dual(y, gain - length(y) ** 2 / 2 - value * reach)

        # Any y can be scaled down until it meets the constraints.
        shrink = max(1, reach, value * float(np.abs(y).max()) if kind == "l1l1" else 0)
        y = y / shrink
        rest = gain / shrink - self.cost(y, value)
        if ridge:
            beyond = self.terms[0].magnitudes(fields[0]) / shrink - self.terms[0].limits
            rest -= length(beyond.clip(0)) ** 2 / (2 * ridge)
        return _Dual(y, rest)

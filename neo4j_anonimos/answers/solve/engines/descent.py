"""The method for all smooth inequalities, linear or not: damped Gauss-Newton steps on a squared hinge.

A step multiplies each cost by 1 + d. That keeps costs positive and linear inequalities linear. Every inequality is
scaled to length 1, so its shortfall is a distance in d, and inequalities of all kinds can be weighed together.

Routes and the other inequalities are solved together, since routes alone would spread the weights too widely for
communities to hold. Products are split among the cores in parts that follow the matrix, so sums round alike everywhere.
Small slopes are left out until the descent stalls.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.model.weight_facts import WeightFacts
from neo4j_anonimos.answers.solve.engines.descent_steps import next_damping, step_direction, step_length
from neo4j_anonimos.answers.solve.engines.pool import Pool
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, flagged
from neo4j_anonimos.support.monitor import Monitor

ACCEPTED = 0.25  # Of the aim.
CLEAR, BARELY_CLEAR = 2e-8, 1e-9  # Of the dearest cost. Less is no longer a clear margin.
NEAR = 10  # Inequalities within so many aims shape a step.
FAR = 0.3  # An inequality this far from binding is not watched until the next search.
FRUITLESS_STEPS = 6
MOST_RETREATS, LINEAR_RETREATS = 12, 4  # Linear inequalities have no trap to get out of, so a stall means more.
MOST_EFFORT, MOST_HALVINGS = 16, 3
WORK_TO_LINEARIZE = 50  # For each edge, roughly.
CHEAP_WORK, STILL_PAYING = 1e8, 0.9  # For wider margins, once all inequalities hold.


class Manner(NamedTuple):
    """How boldly a descent moves."""

    margin: float = 1e-4
    """What an inequality on costs aims for, as a share of the median cost."""
    ambition: float = 1.0
    """The share of their aims that inequalities on weights are first held to. Not all can be reached."""
    effort: int = 1
    """With more, fewer small slopes are left out."""
    room: float = 30
    widening: float = 4
    """How far costs may leave the range of the start, and how much farther after each stall."""
    steps_per_search: int = 8
    work_per_search: float = np.inf
    sight: float = NEAR + 1
    """A search looks for inequalities within so many margins."""
    only_mends: bool = False
    """Whether an inequality that holds clearly is left alone, however far it is from its aim."""


class Active(NamedTuple):
    """The inequalities that shape a step, as slopes in d. Inequalities on costs come first."""

    slopes: sparse.csr_array
    shortfall: Floats
    """Negative where an inequality is beyond its aim."""
    violated: Flags
    misses: Floats
    """For the inequalities on weights alone: the shortfall as a share of the aim."""
    units: Floats
    """What turns their distances into such shares."""


class Leash(Protocol):
    """Keeps a descent to some of the costs."""

    def movable(self, active: Active, pull: Floats, effort: int) -> Flags: ...

    def is_exhausted(self, retreats: int) -> bool: ...


class Descent:
    near_for_weights = 1.5
    """As NEAR, for inequalities on weights."""

    def __init__(
        self, model: Model, pool: Pool, costs: Floats, monitor: Monitor,
        manner: Manner = Manner(), allowed: tuple[float, float] = (0, np.inf), leash: Leash | None = None,  # noqa: B008
    ):  # fmt: skip
        """`pool` has the model's inequalities on costs, and `costs` are its variables. The unit stays as it is."""
        self._model = model
        self._pool = pool
        self._monitor = monitor
        self._manner = manner
        self._allowed = allowed
        self._leash = leash
        self._point = self._start = np.append(costs, model.scale)
        self._margin = manner.margin * float(np.median(costs))
        self._ambition = manner.ambition
        self._range = np.array([costs.min() / manner.room, costs.max() * manner.room]).clip(*allowed)
        self._clearness = CLEAR
        self._effort = manner.effort
        self._damping = 0.1
        self._is_content = manner.only_mends
        self._all_hold = False
        self._cheap_until = monitor.work + CHEAP_WORK
        self.unmet: list[WeightFacts] = []

    @property
    def costs(self) -> Floats:
        return self._point[:-1]

    def survey(self) -> tuple[int, float]:
        for facts in self._model.weight_facts:
            facts.revise(self._model.converted(self.costs), self._weight_aim(facts)[1])
        self._clear = self._clearness * float(self.costs.max())
        self._margin = max(self._margin, self._clear / ACCEPTED)
        self._accepted = self._clear if self._manner.only_mends else ACCEPTED * self._margin
        pool = self._pool
        sight = self._manner.sight * self._margin
        pool.refill(self._point, sight, sight, self._accepted)
        matrix = pool.inequalities.matrix.astype(np.float64)
        lengths = row_lengths(matrix, np.append(self.costs, 0.0))
        watched = np.flatnonzero(pool.slack < np.maximum(FAR * lengths, sight))
        self._watched = matrix[watched]
        self._lengths = lengths[watched]
        self._aims: Floats | float = self._margin
        if self._manner.only_mends:
            at_first = self._watched @ self._start
            self._aims = np.where(at_first < self._clear, self._margin, at_first.clip(2 * self._clear, self._margin))
        self._surveyed = self._active()
        return int(self._surveyed.violated.sum()), merit(self._surveyed.shortfall)

    def improve(self) -> None:
        """Take steps until the inequalities at hand hold, or it has stopped paying."""
        active = self._surveyed
        merits = [np.inf] * FRUITLESS_STEPS
        last_work = self._monitor.work + self._manner.work_per_search
        for _ in range(self._manner.steps_per_search):
            self._monitor.check()
            unmet_before = active.violated.sum()
            active = self._step(active)
            merits.append(merit(active.shortfall))
            # The structure holds some margins thin, and trying to widen those can take longer than all the rest.
            has_stopped_paying = active.violated.sum() > STILL_PAYING * unmet_before
            if self._all_hold and has_stopped_paying and self._monitor.work > self._cheap_until:
                self._is_content = True
                break
            if not active.violated.any() or merits[-1] > 0.97 * merits[-1 - FRUITLESS_STEPS]:
                break
            if self._monitor.work > last_work:
                break
        self._ambition *= 0.7

    def retreat(self, times: int) -> bool:
        """Ask for less, work more exactly, and take more room."""
        self._ambition = self._ambition / 4
        self._margin = self._margin / (2 if self._model.weight_facts else 4)
        if self._model.anchored:  # Constants may leave less room than the usual margin, beside a very dear cost.
            self._clearness = max(self._clearness / 4, BARELY_CLEAR)
        self._effort = min(2 * self._effort, MOST_EFFORT)
        if times < 6:
            self._range = (self._range * (1 / self._manner.widening, self._manner.widening)).clip(*self._allowed)
        most = MOST_RETREATS if self._model.weight_facts or self._leash else LINEAR_RETREATS
        return times <= most and not (self._leash and self._leash.is_exhausted(times))

    def _weight_aim(self, facts: WeightFacts) -> tuple[float, float]:
        """What these inequalities aim for, and what is accepted."""
        aim = max(facts.aim * self._ambition, facts.least / ACCEPTED)
        return aim, facts.least if self._is_content else ACCEPTED * aim

    def _active(self) -> Active:
        model = self._model
        aim = self._aims
        accepted = self._accepted
        slack = self._watched @ self._point
        self._shortfall = (aim - slack) / self._lengths
        near = np.flatnonzero(slack < NEAR * aim)
        inequalities = scaled_rows(self._watched[near], 1 / self._lengths[near], np.append(self.costs, 0.0))
        parts = [Active(inequalities, self._shortfall[near], slack[near] < accepted, np.empty(0), np.empty(0))]
        self.unmet = []
        self._all_hold = not parts[0].violated.any()
        for facts in model.weight_facts:
            aim, accepted = self._weight_aim(facts)
            slack, slopes = facts.linearize(model.converted(self.costs), self.near_for_weights * aim, self._effort)
            self._monitor.work += WORK_TO_LINEARIZE * len(self._point)
            lengths = row_lengths(slopes)
            slopes = scaled_rows(slopes, (-1 if model.inverted else 1) / lengths)
            slopes.resize((len(slack), len(self._point)))
            # An inequality that is out of one step's reach must not drown the others.
            shortfall = np.minimum((aim - slack) / lengths, abs(slopes).sum(axis=1))
            if facts.jumps and (slack >= accepted).all():  # Any move might upset it, so it asks for none.
                shortfall = np.minimum(shortfall, 0)
            parts.append(Active(slopes, shortfall, slack < accepted, 1 - slack / aim, lengths / aim))
            if (slack < accepted).any():
                self.unmet.append(facts)
            self._all_hold &= bool((slack >= facts.least).all())
        stacked, *others = zip(*parts, strict=True)
        return Active(sparse.vstack(stacked, format="csr"), *map(np.concatenate, others))

    def _step(self, active: Active) -> Active:
        change = self._direction(active)
        of_weights = slice(len(active.shortfall) - len(active.misses), None)
        gains = (active.slopes @ change)[of_weights]
        every_gain = np.concatenate([self._watched @ (change * self._point) / self._lengths, gains])
        slack = 1 - np.concatenate([self._shortfall, active.shortfall[of_weights]])
        length = step_length(slack, every_gain, self._damping * float(np.square(change).sum()))
        self._monitor.work += 4 * (self._watched.nnz + active.slopes.nnz)
        # Slopes hold only so far. If the inequalities on weights end up much worse than foreseen, steps must shorten.
        origin = self._point
        before = merit(active.misses)
        foreseen = merit(active.misses - length * gains * active.units)
        for halvings in range(MOST_HALVINGS + 1):
            self._point = self._moved(origin, change * (length / 2**halvings))
            active = self._active()
            if (actual := merit(active.misses)) <= 2 * max(before, foreseen) + 1:
                break
        if halvings or actual > foreseen + 0.75 * max(before - foreseen, 0.1 * before) + 0.25:
            self._damping = min(self._damping * 3 ** (1 + halvings), 10)
        else:
            self._damping = min(next_damping(self._damping, length), 10)
        return active

    def _movable(self, active: Active) -> Ints:
        point = self._point
        pull = np.maximum(active.shortfall, 0) @ active.slopes
        free = np.where(pull > 0, point < self._range[1], point > self._range[0])
        if self._leash:
            pull *= free
            free &= self._leash.movable(active, pull, self._effort)
        return np.flatnonzero((free & flagged(active.slopes.indices, len(free)))[:-1])

    def _direction(self, active: Active) -> Floats:
        wanted = np.maximum(active.shortfall, 0)
        point = self._point
        columns = self._movable(active)
        effort = min(self._effort, 4)
        unlimited = step_direction(active.slopes[:, columns], wanted, self._damping, effort, self._monitor)
        change = np.zeros(len(point))
        change[columns] = self._moved(point[columns], unlimited) / point[columns] - 1
        return change

    def _moved(self, point: Floats, change: Floats) -> Floats:
        # On a large graph, those are few.
        moved = point.copy()
        moving = np.flatnonzero(change != 0)
        moved[moving] = (point[moving] * (1 + change[moving].clip(-0.5, 1))).clip(*self._range)
        return moved


def merit(shortfall: Floats) -> float:
    return float(np.square(np.maximum(shortfall, 0)).sum())


def row_lengths(matrix: sparse.csr_array, columns: Floats | None = None) -> Floats:
    squares = sparse.csr_array((np.square(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
    lengths = np.sqrt(squares @ (np.ones(matrix.shape[1]) if columns is None else np.square(columns)))
    return np.where(lengths > 0, lengths, 1.0)


def scaled_rows(matrix: sparse.csr_array, inequalities: Floats, columns: Floats | None = None) -> sparse.csr_array:
    data = matrix.data * np.repeat(inequalities, np.diff(matrix.indptr))
    if columns is not None:
        data *= columns[matrix.indices]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)

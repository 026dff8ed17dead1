"""An `sts` object of R's surveillance package as three tables: counts, population and neighbours."""

import numpy as np

from netspread.arrays import Array
from netspread.data.formats.r_objects import RValue
from netspread.data.formats.r_times import dates, is_on_calendar, parts_of_years
from netspread.data.formats.typed import Columns
from netspread.errors import InputError

# Larger ones are days since 1970 that were not declared as dates.
_LARGEST_FIRST_EPOCH = 5000


class Sts:
    def __init__(self, value: RValue, name: str) -> None:
        self.slots, self.name = value.attributes, name
        self.observed = self.slots["observed"].numbers()
        names = self.slots["observed"].labels(1) or [f"observed{k + 1}" for k in range(self.observed.shape[1])]
        self.units = np.array(names, object)
        self.frequency = round(float(self.slots["freq"].numbers()[0]))
        self._year, self._part = map(int, self.slots["start"].numbers())
        self._is_dated, self._neighbourhood = self._flag("epochAsDate"), self._square("neighbourhood")
        self._population = self.slots["populationFrac"].numbers()
        # In a multinomial series that slot holds each period's total count.
        fits = self._population.shape == self.observed.shape and not self._flag("multinomialTS")
        self.has_population = fits and bool((self._population > 0).all())

    @property
    def has_dates(self) -> bool:
        """Whether the times are more than numbers, and so give the frequency themselves."""
        return self._is_dated or is_on_calendar(self._year, self.frequency)

    @property
    def periods_after_start(self) -> int:
        """Epoch 1 lies at `start`, as for `year` and `epochInYear`, unless the epochs are years or days themselves."""
        later = int(self.slots["epoch"].numbers()[0]) - 1
        is_position = not self._is_dated and later < _LARGEST_FIRST_EPOCH
        return later if is_position and is_on_calendar(self._year + later / self.frequency, self.frequency) else 0

    def counts(self) -> Columns:
        return self._long("count", np.where(np.isnan(self.observed), "NA", self.observed.astype(object)))

    def population(self, by_time: bool) -> Columns:
        """Where it does not change it needs no times, and so holds past the end of the counts too."""
        values = self._population
        if not by_time and (values == values[0]).all():
            return [("unit", self.units), ("population", values[0])]
        return self._long("population", values)

    @property
    def has_neighbours(self) -> bool:
        return bool((self._neighbourhood > 0).any())

    def neighbours(self, notes: list[str]) -> Columns:
        if not self.has_neighbours:
            raise InputError(f"{self.name}: the sts object has no neighbourhood; give the network in another file")
        matrix = self._neighbourhood
        if matrix.max() > 1 and _holds_orders(matrix):
            notes.append(f"{self.name}: the neighbourhood holds orders up to {matrix.max():.0f}; order 1 is a link")
            matrix = 1.0 * (matrix == 1)
        elif not np.isin(matrix, (0, 1)).all():
            notes.append(f"{self.name}: the neighbourhood holds no orders, so its numbers are the values of the links")
        source, target = np.nonzero(matrix)
        return [("source", self.units[source]), ("target", self.units[target]), ("value", matrix[source, target])]

    def _flag(self, slot: str) -> bool:
        return slot in self.slots and bool(self.slots[slot].numbers()[0] == 1)

    def _square(self, name: str) -> Array:
        """Rows are sources, as in hhh4. NA and Inf are no link."""
        slot, n = self.slots[name], len(self.units)
        matrix = np.nan_to_num(slot.numbers(), posinf=0) if slot.shape == (n, n) else np.zeros((n, n))
        np.fill_diagonal(matrix, 0)
        return matrix

    def _long(self, header: str, values: Array) -> Columns:
        periods, units = np.divmod(np.arange(values.size), len(self.units))
        return [("time", self._times()[periods]), ("unit", self.units[units]), (header, values.ravel())]

    def _times(self) -> Array:
        epoch = self.slots["epoch"].numbers()
        if self._is_dated:
            return dates(epoch)
        if not self.has_dates:
            return epoch
        ticks = self._part - 1 + self.periods_after_start + (epoch - epoch[0]).astype(int)
        return parts_of_years(self._year, ticks, self.frequency)


def _holds_orders(matrix: Array) -> bool:
    """Orders are whole and symmetric, and those of two neighbours towards any third unit differ by one at most."""
    if (matrix % 1).any() or (matrix != matrix.T).any() or not (matrix == 1).any():
        return False
    for own in matrix:
        theirs = matrix[own == 1]
        if ((np.abs(theirs - own) > 1) & (theirs > 0) & (own > 0)).any():
            return False
    return True

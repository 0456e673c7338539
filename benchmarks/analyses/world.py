"""A simulated stock and fleet, and the true index. Nothing here comes from the product."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import softmax

from .catches import FAMILIES, Array, Catches

# An effect on the log scale, or a column's values, for each row of a table of hauls or of places.
Effect = Callable[[pd.DataFrame], Array]
WEST, SOUTH, WIDTH, HEIGHT = 1.0, 55.0, 6.0, 3.0  # the grounds, in degrees
INDEX_VESSELS = ("R0", "R1", "R2")


@dataclass(kw_only=True)
class World:
    """Places have `east` and `north` from 0 to 1, and `t` counts the years from 0."""

    years: int
    vessels: int
    area_shares: Array  # the areas are strips, from west to east
    first_year: int = 2008
    first_month: int = 1
    trips: float = 5.0  # for a vessel in a year
    turnover: float = 0.0  # the share of the vessels that enter late or leave early
    drift_east: float = 0.0  # how strongly the fleet moves over the years
    drift_north: float = 0.0
    drift_season: float = 0.0
    closed_year: int | None = None  # in which nobody fished
    creep: float = 0.0
    power_scatter: Effect = lambda rows: np.zeros(len(rows))  # about the line of creep, by year
    has_index_vessels: bool = False
    index_vessels_east: float = 0.0  # how much further east they fish than the fleet
    index_vessels_north: tuple[float, float] = (0.0, 1.0)
    catches: Catches = FAMILIES["gamma"]
    effort_is_offset: bool = False  # the catch has the family's distribution, not the catch rate
    precision: Effect = lambda hauls: np.ones(len(hauls))
    habitat: dict[str, Effect] = field(default_factory=dict)  # columns that belong to a place
    columns: dict[str, Effect] = field(default_factory=dict)  # columns that belong to a haul
    density: dict[str, Effect] = field(default_factory=dict)
    catchability: dict[str, Effect] = field(default_factory=dict)
    noise: dict[str, Effect] = field(default_factory=dict)  # catchability that the index leaves out
    other_stocks: dict[str, Effect] = field(default_factory=dict)  # by the column of their catch

    @property
    def areas(self) -> list[str]:
        return [f"A{i}" for i in range(len(self.area_shares))]

    @property
    def calendar(self) -> Array:
        return self.first_year + np.arange(self.years)

    def progress(self, rows: pd.DataFrame) -> Array:
        """From -1 in the first year to 1 in the last."""
        return 2 * rows["t"].to_numpy() / (self.years - 1) - 1

    def power(self, rows: pd.DataFrame) -> Array:
        """The fleet's fishing power."""
        return (1 + self.creep) ** rows["t"].to_numpy() * np.exp(self.power_scatter(rows))

    def located(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, with all that follows from their place and year."""
        strip = np.searchsorted(np.cumsum(self.area_shares)[:-1], rows["east"])
        rows = rows.assign(
            year=self.first_year + rows["t"],
            strip=strip,
            area=np.array(self.areas)[strip],
            lon=WEST + WIDTH * rows["east"],
            lat=SOUTH + HEIGHT * rows["north"],
        )
        return _with(rows, self.habitat)

    def grounds(self, columns: int = 60, rows: int = 12) -> pd.DataFrame:
        """A regular grid of cells in each year, with their sizes in square kilometres."""
        axes = np.arange(self.years), *((np.arange(n) + 0.5) / n for n in (columns, rows))
        grid = pd.MultiIndex.from_product(axes, names=["t", "east", "north"]).to_frame(index=False)
        grid = self.located(grid)
        degrees = WIDTH * HEIGHT / (columns * rows)
        return grid.assign(size=111.2**2 * degrees * np.cos(np.radians(grid["lat"])))

    def fish(self, rng: Generator) -> pd.DataFrame:
        """The hauls, with their catches."""
        hauls = _with(self.located(self._hauls(self._trips(rng), rng)), self.columns)
        eta = _total(hauls, self.density, self.catchability, self.noise)
        hauls["catch"] = self._catch(hauls, eta, rng)
        for name, effect in self.other_stocks.items():
            hauls[name] = self._catch(hauls, eta + effect(hauls), rng)
        return hauls

    def _trips(self, rng: Generator) -> pd.DataFrame:
        # Three vessels stay throughout, so that the years are linked.
        moves = (rng.random(self.vessels) < self.turnover) & (np.arange(self.vessels) >= 3)
        enters, change = (
            rng.random(self.vessels) < 0.5,
            rng.integers(2, self.years - 1, self.vessels),
        )
        steady = len(INDEX_VESSELS) * self.has_index_vessels
        first = np.r_[np.where(moves & enters, change, 0), [0] * steady]
        end = np.r_[np.where(moves & ~enters, change, self.years), [self.years] * steady]
        activity = np.r_[rng.uniform(0.6, 1.4, self.vessels), [1.5] * steady]
        t = np.arange(self.years)
        is_active = (first[:, None] <= t) & (t < end[:, None]) & (t != self.closed_year)
        counts = is_active * (
            1 + rng.poisson((self.trips - 1) * activity[:, None], is_active.shape)
        )
        boat, t = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), self.years)
        names = np.array([*(f"V{i}" for i in range(self.vessels)), *INDEX_VESSELS])
        trips = pd.DataFrame({"boat": boat, "vessel": names[boat], "t": t})
        trips["entry"] = first[boat]
        trips["is_index_vessel"] = boat >= self.vessels
        progress = self.progress(trips)[:, None]

        eastward = self.drift_east * progress
        eastward += self.index_vessels_east * trips[["is_index_vessel"]].to_numpy()
        strips = len(self.area_shares)
        home = rng.normal(0, 0.3, strips) + rng.normal(0, 0.4, (len(names), strips))[boat]
        trips["strip"] = _choose(home + eastward * np.linspace(-1, 1, strips), rng)
        summer = -np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12)
        trips["month"] = 1 + _choose(self.drift_season * progress * summer, rng)
        trips["day"] = rng.integers(1, 25, len(trips))
        trips = trips.sort_values(["t", "month", "day"], kind="stable", ignore_index=True)
        return trips.assign(trip=trips.index)

    def _hauls(self, trips: pd.DataFrame, rng: Generator) -> pd.DataFrame:
        hauls = trips.loc[trips.index.repeat(rng.integers(2, 5, len(trips)))].reset_index(drop=True)
        n, strip = len(hauls), hauls["strip"].to_numpy()
        hauls["day"] += hauls.groupby("trip").cumcount()
        year = self.first_year + hauls["t"] + (hauls["month"] < self.first_month)
        hauls["date"] = pd.to_datetime(hauls[["month", "day"]].assign(year=year))
        hauls["east"] = np.cumsum(self.area_shares)[strip] - self.area_shares[strip] * rng.random(n)
        northward = self.drift_north * self.progress(hauls)
        north = rng.beta(1 + np.maximum(northward, 0), 1 + np.maximum(-northward, 0))
        low, high = self.index_vessels_north
        hauls["north"] = np.where(hauls["is_index_vessel"], low + (high - low) * north, north)
        return hauls.assign(effort=np.round(1 + rng.gamma(5, 0.6, n), 1))

    def _catch(self, hauls: pd.DataFrame, eta: Array, rng: Generator) -> Array:
        power = np.where(hauls["is_index_vessel"], 1, self.power(hauls))
        rate, effort = (
            self.catches.level * power * self.catches.rate(eta),
            hauls["effort"].to_numpy(),
        )
        if self.effort_is_offset or self.catches.is_count:
            catch = self.catches.draw(rng, rate * effort, self.precision(hauls))
        else:
            catch = effort * self.catches.draw(rng, rate, self.precision(hauls))
        return catch * (rng.random(len(hauls)) < self.catches.presence(eta))


@dataclass(frozen=True)
class Simulation:
    """A world's hauls, and the true series that an analysis of them should find, without creep."""

    world: World
    hauls: pd.DataFrame

    @property
    def fleet(self) -> pd.DataFrame:
        return self.hauls[~self.hauls["is_index_vessel"]]

    def only(self, hauls: pd.Series) -> "Simulation":
        return Simulation(self.world, self.hauls[hauls])

    def over_records(self, extra: Effect | None = None, **held: object) -> pd.Series:
        """The expected catch rate of all the fleet's hauls, had they been made in each year."""
        world, hauls = self.world, self.fleet.assign(**held)
        every = hauls.iloc[np.tile(np.arange(len(hauls)), world.years)].reset_index(drop=True)
        every = world.located(every.assign(t=np.repeat(np.arange(world.years), len(hauls))))
        eta = _total(every, world.density, {"extra": extra} if extra else {})
        eta = eta.reshape(world.years, -1) + _total(hauls, world.catchability)
        return pd.Series(world.catches.mean(eta).mean(axis=1), world.calendar)

    def over_grounds(
        self, extra: Effect | None = None, weight: Effect | None = None, **held: object
    ) -> pd.Series:
        """The expected catch rate summed over the grounds, under the fleet's mix of conditions."""
        world, cells = self.world, self.world.grounds().assign(**held)
        conditions = np.sort(_total(self.fleet.assign(**held), world.catchability))
        groups = np.array([group.mean() for group in np.array_split(conditions, 40)])
        density = _total(cells, world.density, {"extra": extra} if extra else {})
        rates = world.catches.mean(density[:, None] + groups).mean(axis=1)
        total = rates * cells["size"] * (weight(cells) if weight else 1)
        return total.groupby(cells["year"]).sum()

    def power(self) -> pd.Series:
        years = pd.DataFrame({"t": np.arange(self.world.years)})
        return pd.Series(self.world.power(years), self.world.calendar)


def by_level(rng: Generator, sd: float, *columns: str) -> Effect:
    """A normal effect for each combination of these columns of small whole numbers."""
    values = rng.normal(0, sd, 4096)
    return lambda rows: values.take(
        sum(rows[c].to_numpy() * 64**i for i, c in enumerate(columns)), mode="wrap"
    )


def surface(rng: Generator, sd: float, years: int = 1, memory: float = 0.0) -> Effect:
    """A smooth random surface. Over the years it is AR(1), or a random walk if memory is 1."""
    waves = rng.normal(0, 3.0, (2, 30))
    phases = rng.uniform(0, 2 * np.pi, 30)
    sizes = rng.normal(0, sd * np.sqrt(2 / 30), (years, 30))
    for t in range(1, years):
        sizes[t] = memory * sizes[t - 1] + (np.sqrt(1 - memory**2) or 1) * sizes[t]

    def effect(rows: pd.DataFrame) -> Array:
        heights = np.cos(rows[["east", "north"]].to_numpy() @ waves + phases)
        return (heights * sizes[rows["t"].to_numpy() % years]).sum(axis=1)

    return effect


def _with(rows: pd.DataFrame, columns: dict[str, Effect]) -> pd.DataFrame:
    for name, column in columns.items():
        rows[name] = column(rows)
    return rows


def _total(rows: pd.DataFrame, *groups: dict[str, Effect]) -> Array:
    effects: Iterable[Effect] = (effect for group in groups for effect in group.values())
    return sum((np.asarray(effect(rows), dtype=float) for effect in effects), np.zeros(len(rows)))


def _choose(log_weights: Array, rng: Generator) -> Array:
    """A column for each row, with probabilities in proportion to the weights."""
    cumulative = softmax(log_weights, axis=1).cumsum(axis=1)
    return (cumulative[:, :-1] < rng.random((len(cumulative), 1))).sum(axis=1)

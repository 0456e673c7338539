"""A model formula as its variables and terms."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

from ...expressions.lineage import sources
from ...expressions.tree import Node, column, number, written_name, written_text

Option = int | float | str | tuple[float, ...]

# The arguments that may follow the column, in positional order.
FUNCTIONS = {
    "factor": (),
    "relevel": ("ref",),
    "poly": ("degree", "raw"),
    "bs": ("df", "degree", "knots", "Boundary.knots"),
    "ns": ("df", "knots", "Boundary.knots"),
    "periodic": ("order", "period", "basis"),
}
BASES = ("tp", "ts", "ds", "cr", "cs", "cc", "fs", "re")
CUBIC_BASES = ("cr", "cs", "cc")
DEFAULT_BASIS = {"s": "tp", "te": "cr", "ti": "cr"}

# The roles that say where a record was, and what logbooks call other places.
_PLACE = re.compile(
    "(ices|nafo|fao|stat|fishing|grid)?(sub)?"
    "(area|rect(angle)?|statrec|c?square|cell|grid|strat(um|a)|div(ision)?|zone|region|ground"
    "|lat(itude)?|lon(g|gitude)?|latlong?|lonlat)(id|code|name|no|f)?([0-9]+(x[0-9]+)?)?"
)


def names_place(column: str) -> bool:
    return bool(_PLACE.fullmatch(re.sub(r"[\W_]", "", column.casefold())))


@dataclass(frozen=True)
class Variable:
    """A column, perhaps logged, perhaps inside a function: `ns(log(depth), df = 3)`.

    With an `expression`, such as `I(depth^2)`, the column is named by that expression's text and
    is added to the records before they are fitted.
    """

    column: str
    function: str | None = None
    options: tuple[tuple[str, Option], ...] = ()
    logged: bool = False
    # Set by `Formula.with_factors`, since a bare name may be a factor or a number.
    is_factor: bool = False
    expression: Node | None = field(default=None, compare=False)
    # The logbook columns that it is computed from, in the formula or under [derive].
    sources: frozenset[str] = field(default=frozenset(), compare=False)

    @classmethod
    def computed(cls, expression: Node) -> "Variable":
        return cls(str(expression), expression=expression, sources=sources(expression, {}))

    @property
    def label(self) -> str:
        name = self.column if self.expression else written_name(self.column)
        inner = f"log({name})" if self.logged else name
        if self.function is None:
            return inner
        first = FUNCTIONS[self.function][:1]
        options = [
            f"{'' if key in first else f'{key} = '}{_written(key, value)}"
            for key, value in self.options
        ]
        return f"{self.function}({', '.join([inner, *options])})"

    @property
    def is_bare(self) -> bool:
        return self.function is None and not self.logged

    @property
    def follows_year(self) -> bool:
        """Whether it is computed from the year alone, and so moves with it in a prediction."""
        return self.sources == {"year"}

    @property
    def is_place(self) -> bool:
        """Whether it is a location, by its name or those of all the columns behind it."""
        named = self.expression is None and names_place(self.column)
        return named or (bool(self.sources) and all(map(names_place, self.sources)))

    def renamed(self, rename: Callable[[str], str]) -> "Variable":
        if self.expression is None:
            return replace(self, column=rename(self.column))
        new = Variable.computed(self.expression.renamed(rename))
        return replace(self, column=new.column, expression=new.expression, sources=new.sources)

    def traced(self, derived: Mapping[str, frozenset[str]]) -> "Variable":
        if self.expression is None and self.column not in derived:
            return self
        return replace(self, sources=sources(self.expression or column(self.column), derived))


def _written(key: str, value: Option) -> str:
    if isinstance(value, tuple):
        return f"c({', '.join(str(number(item)) for item in value)})"
    return "TRUE" if key == "raw" else written_text(value) if isinstance(value, str) else str(value)


Term = tuple[Variable, ...]


def term_label(term: Term) -> str:
    return ":".join(variable.label for variable in term) or "(Intercept)"


def involves(term: Term, columns: Collection[str]) -> bool:
    return any(v.column in columns or (v.follows_year and "year" in columns) for v in term)


def is_marginal(term: Term, others: Iterable[Term]) -> bool:
    """Whether one of `others` is an interaction that contains `term`."""
    return any(set(term) < set(other) for other in others)


@dataclass(frozen=True)
class RandomTerm:
    """`(1 + x | year:area)`, or `(1 + x || vessel)` where the effects are independent.

    `ar1(0 + year | vessel)` has the effects of `(1 | year:vessel)`, and is `serial`.
    """

    intercept: bool
    slopes: tuple[Variable, ...]
    groups: tuple[str, ...]  # each combination of these columns' levels has separate effects
    correlated: bool
    # The `sources` of the groups that [derive] computes.
    lineage: Mapping[str, frozenset[str]] = field(default_factory=dict, compare=False)
    serial: bool = False  # whether the effects are autoregressive along the first of the groups
    is_random_year: bool = False  # whether it takes the place of fixed year effects in the index
    # The spatial columns. Until `Roles` has decided, each group is judged by its name.
    among: frozenset[str] | None = field(default=None, compare=False)

    def grouped_by(self, groups: Iterable[Variable]) -> "RandomTerm":
        lineage = {variable.column: variable.sources for variable in groups}
        return replace(self, groups=tuple(lineage), lineage=lineage)

    @property
    def is_annual_slope(self) -> bool:
        """Whether it is like `(0 + depth | year)`, the random form of `year:depth`."""
        return self.groups == ("year",) and bool(self.slopes)

    @property
    def shapes_trend(self) -> bool:
        """Whether the index's trend depends on its effects: a year's slope, or a place's trend."""
        return self.is_annual_slope or (involves(self.slopes, ["year"]) and bool(self.places))

    @property
    def traced_groups(self) -> tuple[Variable, ...]:
        return tuple(Variable(g, sources=self.lineage.get(g, frozenset())) for g in self.groups)

    @property
    def places(self) -> tuple[str, ...]:
        """Those of its groups that say where a record was."""
        if self.among is not None:
            return tuple(group for group in self.groups if group in self.among)
        return tuple(variable.column for variable in self.traced_groups if variable.is_place)

    @property
    def group(self) -> str:
        """The grouping's name, which is a column's unless several are crossed."""
        return ":".join(self.groups)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (*self.slopes, *(Variable(group, is_factor=True) for group in self.groups))

    @property
    def label(self) -> str:
        if self.serial:
            time, *series = map(written_name, self.groups)
            return f"ar1(0 + {time} | {':'.join(series) or 1})"
        effects = [str(int(self.intercept)), *(slope.label for slope in self.slopes)]
        bar = "|" if self.correlated else "||"
        return f"({' + '.join(effects)} {bar} {term_label(tuple(map(Variable, self.groups)))})"


@dataclass(frozen=True)
class Smooth:
    """mgcv's `s()`, `te()` or `ti()`.

    `bs`, `k`, `period` and `m` have an entry for each margin: one for `s()`, however many
    variables it has, and one for each of the `d` groups of variables in `te()` and `ti()`. None
    stands for the default. The factor of `s(x, vessel, bs = "fs")` is held as `by`.
    """

    kind: str
    variables: tuple[Variable, ...]  # numbers, even year and month, unless the basis is "re"
    bs: tuple[str, ...]
    k: tuple[int | None, ...]
    period: tuple[float | None, ...]
    m: tuple[tuple[float, ...] | None, ...]
    d: tuple[int, ...]
    by: Variable | None = None
    shared: bool = False  # whether the curves of all the levels of `by` are equally smooth

    @property
    def margins(self) -> tuple[tuple[Variable, ...], ...]:
        return tuple(self.variables[a:b] for a, b in pairwise(accumulate(self.d, initial=0)))

    @property
    def is_random(self) -> bool:
        """Whether each level's whole curve, with its mean, is a random effect."""
        return self.bs == ("fs",)

    @property
    def numbers(self) -> tuple[Variable, ...]:
        """The variables that must be numbers."""
        margins = zip(self.margins, self.bs, strict=True)
        return tuple(v for margin, basis in margins if basis != "re" for v in margin)

    @property
    def all_variables(self) -> tuple[Variable, ...]:
        return (*self.variables, *filter(None, [self.by]))

    @property
    def label(self) -> str:
        listed = self.all_variables if self.is_random else self.variables
        arguments = [variable.label for variable in listed]
        if self.kind != "s" and max(self.d) > 1:
            arguments.append(f"d = {_vector(self.d)}")
        if self.bs != tuple(DEFAULT_BASIS[self.kind] if d == 1 else "tp" for d in self.d):
            arguments.append(f"bs = {_by_margin(self.bs)}")
        for key, values in [("k", self.k), ("period", self.period)]:
            arguments += [f"{key} = {_by_margin(values)}"] * any(values)
        if any(self.m):
            each = ", ".join(_vector(m or [None]) for m in self.m)
            arguments.append(f"m = {each}" if self.kind == "s" else f"m = list({each})")
        if self.by and not self.is_random:
            arguments += [f"by = {self.by.label}", *["id = 1"] * self.shared]
        return f"{self.kind}({', '.join(arguments)})"


def _vector(values: Sequence[object]) -> str:
    each = ["NA" if value is None else repr(value) for value in values]
    return each[0] if len(each) == 1 else f"c({', '.join(each)})"


def _by_margin(values: Sequence[object]) -> str:
    return _vector(values[:1] if len(set(values)) == 1 else values)


@dataclass(frozen=True)
class Formula:
    """The fixed terms in the order written, and the penalised ones."""

    written: tuple[Term, ...]
    random: tuple[RandomTerm, ...] = ()
    smooths: tuple[Smooth, ...] = ()
    left: Node | None = None  # without it, the response is catch / effort
    offsets: tuple[Node, ...] = ()
    # Without it the fit is the same, and the first factor has a coefficient for every level.
    intercept: bool = True

    @property
    def has_offset(self) -> bool:
        return bool(self.offsets)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """Those of the fixed terms, in order of first appearance."""
        return tuple(dict.fromkeys(variable for term in self.written for variable in term))

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The fixed terms as R orders them: main effects, then interactions by degree."""
        place = self.variables.index
        terms = dict.fromkeys(tuple(sorted(set(term), key=place)) for term in self.written)
        return tuple(sorted(terms, key=len))

    @cached_property
    def all_variables(self) -> tuple[Variable, ...]:
        smoothed = [variable for smooth in self.smooths for variable in smooth.all_variables]
        random = [variable for term in self.random for variable in term.variables]
        return tuple(dict.fromkeys([*self.variables, *smoothed, *random]))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(variable.column for variable in self.all_variables))

    def __str__(self) -> str:
        penalised = [term.label for term in self.smooths] + [term.label for term in self.random]
        fixed = ["0"] * (not self.intercept) + [term_label(term) for term in self.terms]
        right = " + ".join([*fixed, *penalised, *(f"offset({o})" for o in self.offsets)]) or "1"
        return f"{self.left} ~ {right}" if self.left else right

    def with_terms(self, terms: Iterable[Term]) -> "Formula":
        return replace(self, written=tuple(terms))

    def with_factors(self, columns: Collection[str]) -> "Formula":
        """Mark the bare mentions of `columns` as factors, except where they are smoothed."""
        return self._map(
            lambda v: replace(v, is_factor=True) if v.is_bare and v.column in columns else v,
            smoothed=False,
        )

    def renamed(self, rename: Callable[[str], str]) -> "Formula":
        return replace(
            self._map(lambda variable: variable.renamed(rename)),
            left=self.left and self.left.renamed(rename),
            offsets=tuple(offset.renamed(rename) for offset in self.offsets),
        )

    def traced(self, derived: Mapping[str, frozenset[str]]) -> "Formula":
        """Record each variable's sources. `derived` has the logbook columns behind derived ones."""
        return self._map(lambda variable: variable.traced(derived))

    def _map(self, change: Callable[[Variable], Variable], smoothed: bool = True) -> "Formula":
        random = [
            replace(term, slopes=tuple(map(change, term.slopes))).grouped_by(
                map(change, term.traced_groups)
            )
            for term in self.random
        ]
        smooths = [
            replace(
                smooth,
                variables=tuple(
                    change(v) if smoothed or v not in smooth.numbers else v
                    for v in smooth.variables
                ),
                by=smooth.by and change(smooth.by),
            )
            for smooth in self.smooths
        ]
        written = tuple(tuple(map(change, term)) for term in self.written)
        return replace(self, written=written, random=tuple(random), smooths=tuple(smooths))

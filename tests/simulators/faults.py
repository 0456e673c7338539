"""Faults to inject into a sound logbook whose columns are named as their roles.

Each takes the logbook, a size and a random generator, and returns the faulty logbook.
"""

import numpy as np
import pandas as pd


def _some_years(log, rng):
    """All years from one on, a single year, or a block of years."""
    years = np.unique(log["year"])
    first = rng.integers(1, len(years))
    last = rng.choice([len(years), first + 1, rng.integers(first, len(years)) + 1])
    return log["year"].isin(years[first:last]).to_numpy()


def changed_unit(column):
    def inject(log, ratio, rng):
        factor = np.where(_some_years(log, rng), ratio ** rng.choice([-1.0, 1.0]), 1)
        return log.assign(**{column: log[column] * factor})

    return inject


def missing_code(code, column="depth"):
    def inject(log, share, rng):
        coded = _some_years(log, rng) & (rng.random(len(log)) < share)
        return log.assign(**{column: log[column].mask(coded, code)})

    return inject


def repeated_hauls(in_every_year, with_identifier=True):
    def inject(log, rows, rng):
        split = np.ones(len(log), bool) if in_every_year else _some_years(log, rng)
        log = log.assign(haul=np.arange(len(log)) + 1000) if with_identifier else log
        times = np.where(split, rows, 1)
        long = log.iloc[np.repeat(np.arange(len(log)), times)]
        parts = pd.Series(rng.gamma(3, size=len(long)), long.index)
        shares = parts / parts.groupby(level=0).transform("sum")
        long = long.assign(grade=long.groupby(level=0).cumcount() + 1, catch=long["catch"] * shares)
        return long.reset_index(drop=True).sample(frac=1, random_state=rng).reset_index(drop=True)

    return inject


def incomplete_year(log, months, rng):
    if rng.random() < 0.5:
        lost = (log["year"] == log["year"].min()) & (log["month"] <= months)
    else:
        lost = (log["year"] == log["year"].max()) & (log["month"] > 12 - months)
    return log[~lost].reset_index(drop=True)


def full_stop(column):
    def inject(log, share, rng):
        codes = log[column].astype(str)
        wrong = (codes == codes.mode()[0]) & _some_years(log, rng) & (rng.random(len(log)) < share)
        return log.assign(**{column: codes.mask(wrong, codes + ".")})

    return inject


def recruitment_pulse(log, times, rng):
    """No fault: the stock jumps in one year, and the excess then fades at some rate."""
    since = log["year"] - rng.choice(np.unique(log["year"])[1:])
    excess = (times - 1) * rng.choice([0, 0.4, 0.7]) ** since.clip(lower=0) * (since >= 0)
    return log.assign(catch=log["catch"] * (1 + excess))


def longer_hauls(log, times, rng):
    """No fault: the effort of a record changes, and its catch follows."""
    factor = np.where(_some_years(log, rng), times, 1)
    return log.assign(catch=log["catch"] * factor, effort=log["effort"] * factor)


def rate_as_catch(log, per, rng):
    return log.assign(kg=log["catch"], catch=(per * log["catch"] / log["effort"]).round(3))


def unsampled_hauls(log, last_share, rng):
    """Numbers at two ages, which a growing share of the catches lacks."""
    elapsed = (log["year"] - log["year"].min()) / np.ptp(log["year"])
    fish = 50 * log["catch"] / log["catch"].mean() * (rng.random(len(log)) >= last_share * elapsed)
    return log.assign(n1=rng.poisson(fish), n2=rng.poisson(fish / 2))


def unit_in_mid_year(column):
    def inject(log, ratio, rng):
        year = rng.choice(np.unique(log["year"])[1:-1])
        later = 12 * log["year"] + log["month"] > 12 * year + rng.integers(3, 10)
        return log.assign(**{column: log[column] * np.where(later, ratio, 1)})

    return inject


def hauls_by_sex_and_length(log, lengths, rng):
    long = repeated_hauls(in_every_year=True)(log, 2 * lengths, rng)
    grade = long.pop("grade")
    return long.assign(sex=np.where(grade % 2, "F", "M"), length=20 + 5 * ((grade + 1) // 2))


def rare_species(log, times, rng):
    """No fault: the effort of a record changes, and a rare species is caught more often."""
    log = longer_hauls(log, times, rng)
    return log.assign(catch=rng.poisson(0.4 * log["catch"] / log["catch"].mean()).astype(float))

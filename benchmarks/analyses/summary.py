"""The counts of a batch of analyses, against their targets."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from .judge import CRASHED, FAILED_CHECK, REFUSED, RIGHT, WARNED, WRONG, Outcome


def summarise(outcomes: Sequence[Outcome]) -> bool:
    """Print the counts, and return whether every target is met."""
    verdicts = [outcome.verdict for outcome in outcomes]
    ran = [outcome for outcome in outcomes if outcome.scores]
    seconds = sum(outcome.seconds for outcome in outcomes)
    print(f"\n{len(outcomes):,} analyses in {seconds:.0f} s of processor time")
    for verdict in (RIGHT, WARNED, REFUSED, WRONG, CRASHED):
        print(f"  {verdict}: {verdicts.count(verdict)}")
    if not ran:
        return False
    _print_messages(ran)
    coverage = _coverage([outcome for outcome in ran if not outcome.has_hazard])
    print(f"\nAnalyses that are sound by design\n{coverage.round(2).to_string()}\n")
    share_run = 100 * len(ran) / len(outcomes)
    # Analyses without diagnostics cannot fail a check, so checks are counted among the others.
    sound = [o for o in ran if not o.has_hazard and not _has_warning(o)]
    failed = [bool(o.messages) for o in sound if "no_diagnostics" not in o.drawn]
    warned = sum(_has_warning(o) or (o.has_hazard and bool(o.messages)) for o in ran)
    print(f"{warned} draw a warning; of {len(failed)} others with diagnostics, {sum(failed)} fail")
    share_warned = 100 * (warned + len(sound) * sum(failed) / max(len(failed), 1)) / len(ran)
    unsound = [bool(o.messages) for o in ran if o.has_hazard]
    print(f"{len(unsound)} that ran are unsound by design, and {sum(unsound)} of those draw either")
    targets = [
        ("silently wrong, in 1,000", 1000 * verdicts.count(WRONG) / len(outcomes), 0, 1),
        ("crashed", verdicts.count(CRASHED), 0, 0),
        ("% that run", share_run, 90, 100),
        ("% of those with a warning or a failed check", share_warned, 0, 10),
        *((f"% coverage, {kind}", row.coverage, 93, 97) for kind, row in coverage.iterrows()),
    ]
    for what, value, low, high in targets:
        status = "met" if low <= value <= high else "MISSED"
        print(f"  {what}: {value:.1f} (target {low} to {high}: {status})")
    return all(low <= value <= high for _, value, low, high in targets)


def describe(outcome: Outcome) -> str:
    lines = [f"{outcome.seed}: {outcome.verdict}; {outcome.family}, {', '.join(outcome.drawn)}"]
    lines += [
        f"{score.kind} is off by {score.error:+.1f} points a year (SE {score.se:.2f})"
        for score in outcome.scores
        if score.is_wrong
    ]
    return "\n    ".join([*lines, *outcome.messages])


def _has_warning(outcome: Outcome) -> bool:
    return any(not message.startswith(FAILED_CHECK) for message in outcome.messages)


def _print_messages(outcomes: Sequence[Outcome]) -> None:
    """The warnings by their first words, with the first seeds that drew each."""
    seeds = defaultdict(dict)
    for outcome in outcomes:
        for message in outcome.messages:
            seeds[re.sub(r"\S*\d\S*", "#", message)[:56]][outcome.seed] = None
    print("\nWarnings and failed checks")
    for start, found in sorted(seeds.items(), key=lambda item: -len(item[1])):
        print(f"  {len(found):4}  {start}... {list(found)[:3]}")


def _coverage(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """`se` is that of the coverage, between analyses. `trend_z` should be near 1."""
    rows = [{"seed": o.seed, **asdict(score)} for o in outcomes for score in o.scores]
    summary = {}
    for kind, scores in pd.DataFrame(rows).groupby("kind", sort=False):
        totals = scores.groupby("seed")[["covered", "intervals"]].sum()
        share = totals["covered"].sum() / totals["intervals"].sum()
        spread = np.linalg.norm(totals["covered"] - share * totals["intervals"])
        summary[kind] = {
            "analyses": len(totals),
            "coverage": 100 * share,
            "se": 100 * spread / totals["intervals"].sum(),
            "trend_z": np.sqrt(np.mean((scores["error"] / scores["se"]) ** 2)),
        }
    return pd.DataFrame(summary).T

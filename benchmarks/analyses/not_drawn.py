"""The sections and keys that no setting draws, by the reason. A test finds any that lack one."""

NOT_DRAWN = {
    "It is another estimator, with a simulation or published results of its own": [
        "catchability",
        "depletion",
        "partial_f",
        "targeting.threshold",
        "xsa",
    ],
    "It needs an R package that may be missing": ["spict"],
    "It picks a table within a file, before any number is read": [
        "data.object",
        "data.sheet",
        "tuning.fleet",
    ],
    "The advice has no simulated truth; its tests use worked examples or R": [
        "advice.discard_survival",
        "advice.fleet",
        "advice.harvest_rate",
        "advice.index",
        "advice.trigger",
    ],
    "It changes only a title or the R check, which these runs go without": ["name", "r_check"],
}

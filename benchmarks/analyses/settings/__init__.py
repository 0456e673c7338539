"""What an analysis can be drawn from. A setting sees those that were drawn before it.

To add one, write a function like those in these modules. It gives the world a feature, and the
analysis file the term or key that this feature needs:

    @setting(0.1, unless=["space"])
    def moon(plan: Plan, rng: Generator) -> None:
        plan.world.columns["moon"] = lambda hauls: rng.random(len(hauls))
        plan.world.catchability["moon"] = lambda hauls: 0.4 * hauls["moon"]
        plan.add("s(moon)", "moon")
        plan.model["catchability"] = ["moon"]

A setting that changes what the index means replaces `plan.truth`. One that adds a table of
estimates appends to `plan.estimates`. A new family needs only a line in catches.py.
"""

from importlib import import_module

_MODULES = (
    "fleet",
    "stock",
    "model",
    "power",
    "series",
    "hazards",
    "smooths",
    "population",
    "families",
    "advice",
    "fleets",
    "outputs",
    "logbook",
)

for _module in _MODULES:
    import_module(f".{_module}", __name__)

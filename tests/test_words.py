"""What the product writes is in the terms of the field, which a reader can search for."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Each phrase, and what to write in its place.
DIALECT = {
    r"luck": "random variation, or random effects",
    r"(its|their|95%|annual|confidence) limits|the limits (are|of|do|would|allow)": "confidence interval",
    r"on trust": "not verified",
    r"afresh": "independently",
    r"mend(s|ed)?": "fix",
    r"raw CPUE": "nominal CPUE",
    r"(positive|presence|binomial|\{\}) part": "component",
    r"beside": "together with",
    r"at the boundary|boundary fit|runaway": "complete separation, or singular fit",
    r"penalised model": "GLMM or GAM",
    r"side fit": "refit",
    r"own parameters": "dispersion and shape parameters",
    r"pass(es)? (for|off)": "is mistaken for",
    r"alike records": "correlated records",
    r"cannot be told from": "is confounded with",
}


def python_texts(path):
    """Each string that is not a docstring, with {} for what an f-string fills in."""
    tree = ast.parse(path.read_text("utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            yield "".join(v.value if isinstance(v, ast.Constant) else "{}" for v in node.values)
        elif isinstance(node, ast.Constant) and node not in docstrings:
            yield str(node.value)


def product_texts():
    for path in ROOT.glob("fishpower_bridge/**/*.py"):
        yield from ((path, text) for text in python_texts(path))
    for path in [*ROOT.glob("r_reference/**/*.R"), *ROOT.glob("r_package/R/*.R")]:
        yield from ((path, text) for text in re.findall(r'"(.*?)"', path.read_text("utf-8")))
    for path in ROOT.glob("templates/*.toml"):
        yield from ((path, line) for line in path.read_text("utf-8").splitlines())


def dialect_in(text):
    return [
        f"'{found[0]}' (write: {plain})"
        for phrase, plain in DIALECT.items()
        if (found := re.search(rf"(?<!\w)({phrase})(?!\w)", text, re.IGNORECASE))
    ]


def test_dialect_is_recognised():
    assert len(dialect_in("Its limits allow for luck in the {} part.")) == 3
    assert not dialect_in("We recommend a partial F, and the limit is 16 GB.")


def test_the_product_writes_no_dialect():
    # A single word is a key or a value, and those that were released stay.
    sentences = [(path, text) for path, text in product_texts() if " " in text]
    assert len(sentences) > 1000
    assert not [f"{path.name}: {found}" for path, text in sentences for found in dialect_in(text)]

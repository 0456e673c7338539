"""Where the R code and the templates are."""

from pathlib import Path


def resource(folder: str) -> Path:
    """A wheel has them inside the package; a checkout has them next to it."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder

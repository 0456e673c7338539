"""What the command line chooses for a run, apart from the analysis file."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Job:
    engine: str
    progress: Callable[[str], None]  # told of each step as it starts

    def when_slow(self, seconds: float = 3) -> Callable[[str], None]:
        """For the parts of a step: one is told only if the last word was `seconds` ago."""
        last = time.monotonic()

        def tell(part: str) -> None:
            nonlocal last
            if time.monotonic() - last >= seconds:
                self.progress(f"  {part}")
                last = time.monotonic()

        return tell

"""Extended Survivors Analysis, to show what a tuning fleet does to an assessment."""

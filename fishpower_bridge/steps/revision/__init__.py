"""[report] previous: what changed since an earlier run, and why."""

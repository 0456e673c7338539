"""The index as nominal, standardised and corrected, and with assumed rates of creep."""

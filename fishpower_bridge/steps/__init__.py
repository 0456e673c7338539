"""One module per method, each a plain function from a DataFrame to a frozen result."""

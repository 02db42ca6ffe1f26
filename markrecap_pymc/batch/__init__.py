"""Internal: many fits in one call."""

"""Internal: summaries and checks of draws."""

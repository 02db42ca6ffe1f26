"""Internal: Matplotlib figures."""

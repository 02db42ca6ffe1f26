"""Internal: a fit as one page."""

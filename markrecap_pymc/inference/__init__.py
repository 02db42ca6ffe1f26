"""Internal: from a PyMC model to draws."""

"""Internal: formulas, priors and fixed values become a design and its PyMC variables."""

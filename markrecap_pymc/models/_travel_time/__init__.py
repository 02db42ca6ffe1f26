"""Internal: survival that depends on travel time (Muthukumarana et al. 2008)."""

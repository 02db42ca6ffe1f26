"""Distance sampling: density from the perpendicular distances of line transects."""

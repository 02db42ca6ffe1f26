"""The Cormack-Jolly-Seber family: survival from live recaptures."""

"""One reader a format, behind ``markrecap_pymc.read``."""

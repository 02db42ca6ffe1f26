"""Validated, immutable containers. Their public names are on the top-level package."""

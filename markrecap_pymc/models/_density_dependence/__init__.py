"""The density-dependence family: a state-space model of yearly population estimates."""

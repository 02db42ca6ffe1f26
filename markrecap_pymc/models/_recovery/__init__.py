"""The recovery family: survival from ringed animals that are found dead."""

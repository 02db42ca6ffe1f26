"""Internal: probabilities of many related models in one call."""

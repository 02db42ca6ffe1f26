"""Internal: likelihoods with gradients on plain arrays, and their PyTensor Ops."""

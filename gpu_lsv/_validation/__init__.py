"""How far to trust a model: resampled chains, the Chapman–Kolmogorov test and the VAMP-2 score."""

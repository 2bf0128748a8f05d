"""The smallest singular values of I − T, for choosing τ and for plots."""

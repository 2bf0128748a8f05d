"""What every way to solve with a Laplacian promises."""

from typing import Protocol

from .._arrays import Host


class NoSolution(Exception):
    """A method could not keep its promise. From `Laplacian`, it means that none could."""


class Method(Protocol):
    """A way to solve with K = L(rates) + diag(leak). It raises `NoSolution` if it cannot keep what these promise."""

    def solve(self, right: Host) -> Host:
        """K⁻¹ times a vector (n,) or several (n, c). It is exact for a matrix that is very near K."""

    def solve_transposed(self, right: Host) -> Host:
        """Likewise for K⁻ᵀ."""

    def totals(self, gain: Host) -> Host:
        """K⁻¹ times gains of at least 0: their expected sums until the chain leaks. The large ones are accurate."""

    def visits(self, start: Host) -> Host:
        """K⁻ᵀ times masses (n,) of at least 0: the expected visits until the chain leaks. Each one is accurate."""

"""The solvers that work on dense stacks of nodes, on the Array API."""

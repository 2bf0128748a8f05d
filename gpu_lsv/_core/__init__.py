"""The algorithm: bisection, its stopping rules, and the repair of its cuts."""

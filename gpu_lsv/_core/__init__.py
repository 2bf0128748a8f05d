"""The paper's algorithm, and nothing else. Begin with algorithm.py."""

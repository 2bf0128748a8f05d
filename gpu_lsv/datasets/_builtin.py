"""The two small examples that the paper prints in full."""

import numpy as np

from .._arrays import Host


def courtois() -> Host:
    """From Courtois, Decomposability (1977), with entry (6, 2) as Cole and Kirkland correct it."""
    in_hundred_thousandths = [
        [85000, 0, 14900, 90, 0, 5, 0, 5],
        [10000, 65000, 24900, 0, 90, 5, 0, 5],
        [10000, 80000, 9960, 30, 0, 0, 10, 0],
        [0, 40, 0, 70000, 29950, 0, 10, 0],
        [50, 0, 40, 39900, 60000, 10, 0, 0],
        [0, 5, 0, 0, 5, 60000, 24990, 15000],
        [3, 0, 3, 4, 0, 10000, 80000, 9990],
        [0, 5, 0, 0, 5, 19990, 25000, 55000],
    ]
    return np.array(in_hundred_thousandths) / 1e5


def deep_south() -> Host:
    """Which of 18 women went to which of 14 events, from Davis, Gardner and Gardner, Deep South (1941)."""
    attendance = """
        11111101100000 11101111000000 01111111100000 10111111000000 00111010000000 00101101000000
        00001111000000 00000101100000 00001011100000 00000011100100 00000001110100 00000001110111
        00000011110111 00000110111111 00000011011100 00000001100000 00000000101000 00000000101000
    """
    return np.array([list(map(int, row)) for row in attendance.split()])

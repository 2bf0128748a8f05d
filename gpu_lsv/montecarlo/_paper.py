"""Reference values: Table 1 as Cole and Kirkland printed it. Nothing is computed from them but the comparison."""

PAPER_SAMPLES = 1000
P = 0.95
STATED_SIZES = (100, 100, 50, 25)
RUN_SIZES = (100, 100, 50, 12)
"""The sizes that the authors really used in the first two rows. See docs/reproduction.md."""

# Ensemble, q, τ, and the seven statistics.
TABLE_1 = (
    ("ncue", 0.05, 0.5, (2.9700, 0.8583, 0.8265, 0.7257, 0.6871, 1.6, 19.9960)),
    ("ncue", 0.0095, 0.5, (3.9790, 0.9137, 0.9064, 0.7498, 0.7372, 48.4, 3.0400)),
    ("ncue", 0.05, 0.6, (3.9550, 0.7670, 0.7489, 0.5242, 0.5046, 6.6, 13.9380)),
    ("ncue", 0.0095, 0.6, (4.0830, 0.9281, 0.9225, 0.8218, 0.8162, 53.7, 3.1850)),
    ("ncbe", 0.05, 0.5, (3.5150, 0.8071, 0.7718, 0.6203, 0.5723, 1.6, 23.5570)),
    ("ncbe", 0.0095, 0.5, (4.0190, 0.9229, 0.9033, 0.8179, 0.7722, 42.4, 7.1250)),
    ("ncbe", 0.05, 0.6, (3.9620, 0.7566, 0.7287, 0.5230, 0.4747, 1.5, 19.0120)),
    ("ncbe", 0.0095, 0.6, (4.0920, 0.9150, 0.8973, 0.8013, 0.7594, 38.2, 7.3700)),
)

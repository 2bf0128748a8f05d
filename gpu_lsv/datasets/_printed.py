"""Reference values: what Cole and Kirkland print for their examples, in their order of clusters."""

from typing import NamedTuple


class Example(NamedTuple):
    data: str
    tau: float
    sizes: str
    diag_wv: str
    diag_w1: str = ""
    perron: str = ""
    erratum: str = ""


EXAMPLES = (
    Example("courtois", 0.1, "3 2 3", ".9991 .9993 .9999"),
    Example("deep_south", 0.2, "17 15", ".9583 .8430"),
    Example(
        "airports",
        0.15,
        "37 5 27 24 17 54 336",
        ".6857 .9981 .8832 .9881 .8338 .7645 .9064",
        ".7826 .9956 .9501 .9139 .8917 .3206 .9595",
        ".6647 .9976 .8725 .8419 .8200 .7829 .8874",
        "The paper misprints the Perron value 0.9976 as 0.9676; it is corrected above.",
    ),
    Example(
        "authors",
        0.05,
        "8 17 6 16 15 7 12 33 13 28 7 52 27 12",
        ".9777 .9550 .9839 .9353 .9937 .9731 .9612 .9665 .9929 .8994 .9737 .9763 .9819 .9858",
        ".9375 .9034 .9167 .9521 .9667 .9286 .9792 .9192 .9487 .9295 .9286 .9378 .9259 .9583",
    ),
    Example(
        "ph300",
        0.1,
        "36 30 60 23 33 22 51",
        ".9420 .9258 .9821 .9308 .9555 .9705 .9817",
        ".7857 .6107 .7710 .7149 .8462 .7986 .7948",
    ),
    Example("ph500", 0.2, "63 33 54 76 81", ".9012 .7921 .8708 .9011 .9243", ".6841 .6045 .6789 .6763 .7550"),
    Example(
        "ph500", 0.3, "63 33 54 76 38 43", ".9012 .7921 .8708 .9011 .7961 .6882", ".6841 .6045 .6789 .6763 .6253 .4664"
    ),
    Example("celegans", 0.1, "68 118 71", ".7551 .9886 .9770", ".5642 .8033 .6189", ".8660 .9808 .9836"),
)

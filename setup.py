"""Builds the compiled Lanczos kernel where a C compiler can. Without it the package works, more slowly."""

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "gpu_lsv._kernels._cpu",
            ["gpu_lsv/_kernels/examine.c"],
            extra_compile_args=["-O3"],
            optional=True,
            py_limited_api=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

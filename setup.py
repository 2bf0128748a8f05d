"""Builds the C kernels where a C compiler can. Without them the package works, more slowly."""

from glob import glob

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "gpu_lsv._kernels._cpu",
            sorted(glob("gpu_lsv/_kernels/*.c")),
            depends=sorted(glob("gpu_lsv/_kernels/*.h") + glob("gpu_lsv/_kernels/*.cu")),
            extra_compile_args=["-O3"],
            optional=True,
            py_limited_api=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

"""Builds the C kernels where a C compiler can. Without them the package works, more slowly."""

from concurrent.futures import ThreadPoolExecutor
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class BuildSideBySide(build_ext):
    """setuptools compiles the files of an extension one after the other, and each instruction set takes seconds."""

    def build_extensions(self):
        compile_in_turn = self.compiler.compile

        def compile_at_once(sources, **options):
            with ThreadPoolExecutor() as pool:
                objects = pool.map(lambda source: compile_in_turn([source], **options), sources)
                return [name for names in objects for name in names]

        self.compiler.compile = compile_at_once
        super().build_extensions()


setup(
    ext_modules=[
        Extension(
            "gpu_lsv._kernels._cpu",
            sorted(glob("gpu_lsv/_kernels/*.c")),
            depends=sorted(glob("gpu_lsv/_kernels/*.h") + glob("gpu_lsv/_kernels/*.cu")),
            extra_compile_args=["-O3", "-g0"],
            optional=True,
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildSideBySide},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

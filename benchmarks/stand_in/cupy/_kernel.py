from ._array import inner, ndarray, timed


class RawKernel:
    """It compiles nothing, and hands each launch to `launch`, such as one of host_threads.py. Without one it fails."""

    launch = None

    def __init__(self, source, name):
        self._name = name

    def __call__(self, grid, block, arguments):
        if RawKernel.launch is None:
            raise RuntimeError("the stand-in was given no way to run CUDA source")
        inner([each for each in arguments if isinstance(each, ndarray)])
        timed(RawKernel.launch, self._name, grid[0], arguments)

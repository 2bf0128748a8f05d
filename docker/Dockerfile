# Build from the repository's root:  docker build -f docker/Dockerfile -t gpu-lsv .
# CUDA's libraries come with CuPy. A CUDA base image would add nothing, and would refuse older GeForce drivers.
FROM ubuntu:24.04 AS package

# Ubuntu withdraws old package versions, so a pin would soon stop the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/*

ENV PATH=/opt/venv/bin:$PATH
# Which GPUs NVIDIA's container toolkit is to show, and what it is to mount from the host's driver.
ENV NVIDIA_VISIBLE_DEVICES=all
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
# Mount a volume there to keep the compiled kernels from run to run.
ENV CUPY_CACHE_DIR=/opt/cupy-cache
WORKDIR /opt/source

# The dependencies, CUDA's libraries among them, have a layer that a change to the code leaves cached.
COPY pyproject.toml ./
RUN python3 -m venv /opt/venv \
    && python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
e = p['optional-dependencies']; print(*p['dependencies'], *e['cuda12'], *e['plot'], sep=chr(10))" > requirements.txt \
    && pip install --no-cache-dir -r requirements.txt

COPY setup.py README.md LICENSE ./
COPY gpu_lsv gpu_lsv
RUN pip install --no-cache-dir --no-deps . && install -d -m 1777 /opt/work /opt/cupy-cache
WORKDIR /opt/work

FROM package AS lab
RUN pip install --no-cache-dir "jupyterlab>=4.2,<5"
COPY --chown=1000:1000 notebooks notebooks
USER 1000
EXPOSE 8888
# It listens on the container's own network, and prints a new token at each start.
ENTRYPOINT ["jupyter", "lab"]
CMD ["--ip=0.0.0.0", "--no-browser"]

# The last stage is the default. 1000 is the base image's user "ubuntu".
FROM package AS command
USER 1000
ENTRYPOINT ["gpu-lsv"]
CMD ["table1"]

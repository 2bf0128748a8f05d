# This file starts anywhere, and works on the CPU. For a GPU, add: -f docker/compose.gpu.yaml
#   docker compose -f docker/compose.yaml run --rm gpu-lsv doctor
#   docker compose -f docker/compose.yaml up lab
services:
  gpu-lsv:
    init: true
    build: { context: .., dockerfile: docker/Dockerfile, target: command }
    volumes:
      - cupy-cache:/opt/cupy-cache
  lab:
    init: true
    build: { context: .., dockerfile: docker/Dockerfile, target: lab }
    ports:
      - "127.0.0.1:8888:8888"
    volumes:
      - work:/opt/work
      - cupy-cache:/opt/cupy-cache

volumes:
  work:
  cupy-cache:

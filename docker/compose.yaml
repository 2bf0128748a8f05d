# docker compose -f docker/compose.yaml run --rm gpu-lsv doctor
# docker compose -f docker/compose.yaml up lab
x-gpu: &gpu
  init: true
  deploy:
    resources:
      reservations:
        devices:
          - driver: nvidia
            count: all
            capabilities: [gpu]

services:
  gpu-lsv:
    <<: *gpu
    build: { context: .., dockerfile: docker/Dockerfile, target: command }
    volumes:
      - cupy-cache:/opt/cupy-cache
  lab:
    <<: *gpu
    build: { context: .., dockerfile: docker/Dockerfile, target: lab }
    ports:
      - "127.0.0.1:8888:8888"
    volumes:
      - work:/opt/work
      - cupy-cache:/opt/cupy-cache

volumes:
  work:
  cupy-cache:

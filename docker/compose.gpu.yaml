# Gives the services of compose.yaml the host's GPUs. The host needs NVIDIA's container toolkit.
#   docker compose -f docker/compose.yaml -f docker/compose.gpu.yaml up lab
x-gpu: &gpu
  deploy:
    resources:
      reservations:
        devices:
          - driver: nvidia
            count: all
            capabilities: [gpu]

services:
  gpu-lsv: *gpu
  lab: *gpu

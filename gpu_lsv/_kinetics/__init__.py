"""From clusters to soft memberships and a kinetic model. All of it runs on the host."""

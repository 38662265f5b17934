# Shared by all examples. parameters/<pipeline>.yml adds each one's own.
seed: 42

"""The model of each artifact, on arrays."""

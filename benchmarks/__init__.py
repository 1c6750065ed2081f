"""Measurements of accuracy, error rates, speed and memory. Run each with ``python -m``."""

"""Pulses, markers, breaks and conditions."""

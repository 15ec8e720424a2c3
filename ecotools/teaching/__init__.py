"""Figures, sliders, answer checks and the two laboratories."""

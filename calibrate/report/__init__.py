"""Plots of a fit, and the page that holds them. They are plain SVG, which costs no imports and no scripts."""

"""The multi-factor Gaussian HJM model and its swaption prices (Choi and Shin)."""

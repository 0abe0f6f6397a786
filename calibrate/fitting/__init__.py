"""From quotes to fitted models."""

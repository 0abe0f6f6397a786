"""Contracts, resolved to times and accruals."""

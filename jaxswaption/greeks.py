"""Greeks."""

__all__: list[str] = []

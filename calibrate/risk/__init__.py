"""A book's risk to the market, with the model refitted."""

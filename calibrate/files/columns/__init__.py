"""What a table's columns and titles mean."""

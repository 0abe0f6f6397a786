"""Market quotes, their layout for compiled code, and their screening."""

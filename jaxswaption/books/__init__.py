"""The one way in which a book is padded, grouped and cut into chunks."""

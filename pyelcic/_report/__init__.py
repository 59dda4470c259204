"""A paper's table and paragraph of methods, for both languages."""

"""For each kind of data: which rows to use, and the model that they make."""

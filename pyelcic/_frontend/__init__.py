"""The Python front end: data frames and formula strings in, variables and matrices out."""

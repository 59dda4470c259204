"""Long simulations that check the product against the paper, and against awkward data."""

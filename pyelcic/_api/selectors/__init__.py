"""The `select_*` functions: their signatures, and what users read about them."""

"""Which candidates to score, and in what order they rank."""

"""Where the candidates come from: a search, or a penalised path."""

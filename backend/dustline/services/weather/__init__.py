"""A park's weather: loading it for the models, describing it, and fetching it."""

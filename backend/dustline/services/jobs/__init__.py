"""Background work: asking for it, doing it, and recovering it when it is lost."""

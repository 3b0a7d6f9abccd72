"""Setting a park up: its settings, its plots and the files that it is given."""

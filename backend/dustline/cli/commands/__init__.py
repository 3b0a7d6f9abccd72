"""Each module here adds its commands to the app.

They import services inside their functions, so that `--help` answers at once.
"""

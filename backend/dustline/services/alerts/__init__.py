"""Telling people what needs them: in the app, by e-mail and by webhook."""

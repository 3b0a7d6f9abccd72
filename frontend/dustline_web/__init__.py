"""Dustline's pages."""

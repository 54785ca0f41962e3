"""Answers to "why?", found by solving altered problems and by reading solutions."""

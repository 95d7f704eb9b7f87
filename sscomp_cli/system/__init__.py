"""Threads and memory, folders, the terminal, warnings and optional imports."""

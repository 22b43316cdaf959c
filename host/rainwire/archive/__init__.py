"""The SQLite archive: writing it, checking it and reading it."""

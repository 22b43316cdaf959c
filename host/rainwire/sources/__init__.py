"""Any SOURCE as counts, turning points or rows: a recording, an archive or a saved count."""

"""Read a record from a file as people save it: bytes to cells, to a table, to dates and numbers."""

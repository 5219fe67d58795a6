"""How a table is laid out on a sheet: its header, wide and matrix forms, and rows of totals."""

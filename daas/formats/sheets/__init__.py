"""CSV files and workbooks: rows, the regions under their headers, and the cells in them."""

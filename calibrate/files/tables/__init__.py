"""From a text file, a workbook or a DataFrame to a table of cells."""

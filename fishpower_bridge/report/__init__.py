"""The results for people: the report, its figures, the workbook and the terminal summary."""

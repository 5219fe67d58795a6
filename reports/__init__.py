"""The HTML report and the workbook, made from a run's result tables alone."""

"""`noisemap report`: the Word file and the workbook of a result folder."""

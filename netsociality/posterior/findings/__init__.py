"""What a fit found, in plain sentences. The report, the workbook and the command share them."""

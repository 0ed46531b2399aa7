"""Showing results: in a terminal, a spreadsheet, a page or a notebook."""

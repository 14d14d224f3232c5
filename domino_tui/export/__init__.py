"""Exporting a run or a fit to a folder: CSV tables, JSON, and figures for print."""

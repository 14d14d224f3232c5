"""Taking results home: tables, JSON and figures for print."""

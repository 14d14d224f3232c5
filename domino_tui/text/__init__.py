"""Reading and writing numbers and names in the way that people do, in Unicode or in ASCII."""

"""Users' data: reading files, and the one form that every analysis takes."""

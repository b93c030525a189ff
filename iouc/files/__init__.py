"""Users' tables, study files and saved results."""

"""Model files, event files, tables and encodings."""

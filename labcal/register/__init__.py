"""The laboratory's records. Files are the record; the index only finds them quickly."""

"""What a report says: its summary, sections and paragraph, made from gathered results."""

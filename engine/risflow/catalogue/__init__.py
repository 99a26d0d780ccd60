"""What there is to say about blocks and graphs: lists, pages, search and the schema."""

"""The messages of the fbrs.v1 contract."""

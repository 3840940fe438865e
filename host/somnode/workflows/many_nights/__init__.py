"""What `trend` and `compare` share: finding the nights, and reading each into an entry."""

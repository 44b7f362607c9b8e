"""What the method shift samples from, and how it learns that."""

"""The built-in model scripts. Copy one to start your own."""

"""What people write and save: text, TOML, names and surveys, and the sizes above which they are refused."""

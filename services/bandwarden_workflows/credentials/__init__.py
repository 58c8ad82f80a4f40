"""TLS and the credentials of a secured network."""

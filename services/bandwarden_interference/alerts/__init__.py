"""Delivering every service's alerts to a webhook."""

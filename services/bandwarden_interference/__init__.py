"""Interference reporting: findings, cases, monitoring and alert delivery."""

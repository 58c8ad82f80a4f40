"""The survey van: its guide, and the outbox that outlasts its link."""

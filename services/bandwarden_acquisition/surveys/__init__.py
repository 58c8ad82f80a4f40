"""Reading a survey, its log and its sweeps into events."""

from bandwarden_acquisition.surveys.events import place_event, read_setup, survey_events

__all__ = ["place_event", "read_setup", "survey_events"]

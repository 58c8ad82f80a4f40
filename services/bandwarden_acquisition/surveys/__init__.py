"""Reading a survey, its log and its sweeps into events."""

from bandwarden_acquisition.surveys.events import read_setup, survey_events

__all__ = ["read_setup", "survey_events"]

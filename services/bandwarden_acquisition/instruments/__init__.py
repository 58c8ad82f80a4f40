"""Spectrum analysers, driven over VISA.

with open_analyser("TCPIP::10.0.0.5::INSTR") as analyser:
    trace = analyser.sweep(SweepSettings(start_hz=646e6, stop_hz=654e6, rbw_hz=30e3, detector="rms"))
"""

from bandwarden_acquisition.instruments.analyser import Analyser, open_analyser
from bandwarden_acquisition.instruments.settings import InstrumentError, SettingRefusedError, SweepSettings

__all__ = ["Analyser", "InstrumentError", "SettingRefusedError", "SweepSettings", "open_analyser"]

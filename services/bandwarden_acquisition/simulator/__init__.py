"""A seeded model of signals and of the analyser that looks at them. Everything that it makes is labelled simulated.

scene = Scene(spectra=(dvbt_spectrum(650e6, 60.0),), lines=(Line(1.3e9, -25.0),))
trace = simulate_sweep(scene, SweepSettings(1e9, 2e9, rbw_hz=100e3), numpy.random.default_rng(1))
path.write_bytes(bandwarden_acquisition.trace_writer.format_traces([trace]))
"""

from bandwarden_acquisition.instruments.settings import SweepSettings
from bandwarden_acquisition.simulator.scene import Line, Scene, Spectrum, dvbt_spectrum
from bandwarden_acquisition.simulator.sweeping import simulate_sweep

__all__ = ["Line", "Scene", "Spectrum", "SweepSettings", "dvbt_spectrum", "simulate_sweep"]

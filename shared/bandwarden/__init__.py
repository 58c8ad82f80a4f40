"""What several services need: units, traces, events, the bus, the service runtime and documents."""

__version__ = "0.2.0"

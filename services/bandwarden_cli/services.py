"""The services, and which of them each profile runs."""

SERVICE_MODULES = {
    "acquisition": "bandwarden_acquisition.service",
    "emc": "bandwarden_emc.service",
    "coverage": "bandwarden_coverage.service",
    "interference": "bandwarden_cli.interference_with_prediction",
    "archive": "bandwarden_cli.archive.with_console",
    "forwarder": "bandwarden_acquisition.van.forwarder",
}

PROFILES = {
    "full": ("acquisition", "emc", "coverage", "interference", "archive"),
    "lab": ("acquisition", "emc", "coverage", "interference"),
    "van": ("acquisition", "forwarder"),
}

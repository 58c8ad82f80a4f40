"""The subcommands of `bandwarden archive`."""

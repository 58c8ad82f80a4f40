"""What a lab does at its workbench. A job is a folder with a plan.toml, and each change is on disk at once."""

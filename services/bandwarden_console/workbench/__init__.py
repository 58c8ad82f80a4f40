"""The pages of the workbench. They need no bus and no database."""

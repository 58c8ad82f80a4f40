"""The hub's side of tasks: their progress, each station's list, and the tasks that alerts start."""

"""From zones to findings, and from findings to cases. Only `case_keeper` touches the bus."""

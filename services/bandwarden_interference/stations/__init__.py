"""Watching fixed stations.

`monitor` passes each sweep through `sweep_reader`, `sweep_decoder` and `sweep_queues` to its station's `tracker`.
`followed_stations` then stores and publishes the `station_record`.
"""

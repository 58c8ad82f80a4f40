"""What the pack and the plan say: the radio, its limits, its conditions and the measurements that it needs."""

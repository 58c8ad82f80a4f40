"""NATS JetStream: subjects, streams, publishing, shared state and dead letters."""

"""The journal on NATS JetStream, shared by a group of gateways. Needs the `nats` extra."""

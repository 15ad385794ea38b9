"""The asyncio shell round the FIX sessions: sockets, batches and the client."""

"""Streams, clocks, the recorder and the session: all threads and sockets are here."""

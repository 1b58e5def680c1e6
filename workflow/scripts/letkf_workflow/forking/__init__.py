"""Local jobs start as copies of one process that has imported the large packages.

Those imports take two or three seconds, which is most of a typical job. A job that cannot be
forked starts a Python of its own, so nothing depends on the server.
"""

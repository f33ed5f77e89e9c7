"""The processes of `cofilter serve`: their supervisor, and the embedded queue server."""

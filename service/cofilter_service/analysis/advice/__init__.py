"""Notes that help to read a result, drawn from the result itself."""

"""The public quantities: each validates its arguments, picks an algebra and returns a result."""

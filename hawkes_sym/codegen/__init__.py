"""From a closed form to a routine with an error bound, and from there to callables and source."""

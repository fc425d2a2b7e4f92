"""One kernel: its kinds, its integrals and its samples."""

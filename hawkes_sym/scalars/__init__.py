"""Users' numbers and text as exact values."""

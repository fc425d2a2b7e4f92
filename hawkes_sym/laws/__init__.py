"""The laws of marks and of service times."""

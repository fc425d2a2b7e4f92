"""What users hold: substitution, derivatives, arithmetic and limits."""

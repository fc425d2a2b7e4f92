"""Tensors and motifs of networks."""

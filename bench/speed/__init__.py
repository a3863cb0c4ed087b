"""Pursuit beside its peers, on the same problems in the same run."""

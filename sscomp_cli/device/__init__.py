"""Computing on a GPU, through PyTorch.

This is the one room that computes with torch. Its modules import torch, so they are
imported only once a device has been named. `handle.py` and `choosing.py` do not.
"""

"""The files that mcgen writes. Nothing outside this package touches h5py."""

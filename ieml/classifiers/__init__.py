"""The IEML estimators and their kernels; `ieml` exports the public names."""

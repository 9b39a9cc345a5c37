"""The `fit` of the methods that ship with weights. It is imported only to train."""

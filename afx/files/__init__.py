"""ECG files: reading them whatever their format, writing f-waves, and downloading public data sets."""

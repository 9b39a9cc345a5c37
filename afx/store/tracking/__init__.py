"""The one place where afx meets MLflow."""
